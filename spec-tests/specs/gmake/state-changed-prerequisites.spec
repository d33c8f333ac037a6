With records, `$?` has only what has changed.
The real make differs on purpose.
--- Makefile
out: a b
	cat $? >>$@
--- a
--- b
$ gmake --state
$ echo 2 >b
$ gmake --state
