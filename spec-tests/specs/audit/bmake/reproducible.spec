A second run of each action shows what is not reproducible.
--- Makefile
all: steady dated
steady:
	echo 1 > $@
dated:
	date +%s%N > $@
$ bmake -r -s --audit=reproducible
