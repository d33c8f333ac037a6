Without -j each action waits for the one before, and each line has a shell of its own.
--- Makefile
all: a b
a b:
	cd /
	touch $@
$ bmake -r --export ninja
