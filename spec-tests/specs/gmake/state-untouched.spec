A forced recipe that leaves its target alone does not outdate what uses that.
The real make differs on purpose.
--- Makefile
out: ver.h
	cp ver.h out
ver.h: FORCE
	@echo $(v) >new; cmp -s new $@ || cp new $@
FORCE:
$ gmake --state v=1
$ gmake --state v=1
$ gmake --state v=1
$ gmake --state v=2
