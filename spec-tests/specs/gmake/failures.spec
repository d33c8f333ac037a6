Failures, with and without -k, a cycle, and the deletion of a half-written target.
--- Makefile
.DELETE_ON_ERROR:
all: half missing fine
half: ; @echo part >$@; exit 3
fine: all
	-@exit 4
	@echo fine
$ gmake
$ gmake -k
$ test -f half
