With records, a source that was put back with an old time is among those of .OODATE, beside a newer one.
--- Makefile
lib: a b c
	@echo $?; touch $@
--- a
--- b
--- c
$ bmake -r --state
$ echo old >a; touch -d -100 a; echo new >b
$ bmake -r --state
