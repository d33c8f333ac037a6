.PATH, VPATH, wildcards and braces in sources.
--- Makefile
.PATH: one
VPATH= two
all: a b *.x {p,q}.y
	@echo ${.ALLSRC:O} ${a:P}
{p,q}.y:
--- one/a
--- two/a
--- two/b
--- one/w.x
--- v.x
$ bmake -r
