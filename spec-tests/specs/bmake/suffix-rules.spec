Chains of suffix rules, with their search paths.
--- Makefile
.SUFFIXES: .out .mid .in
.PATH.in: sources
.in.mid:
	@echo $< to $@ as $*; cp $< $@
.mid.out:
	@echo $< to $@ with $>; cp $< $@
.in:
	@echo bare $@ from $<
all: a.out b c.out
a.out: $${.PREFIX}.extra
c.out: elsewhere/c.mid
--- sources/a.in
--- sources/b.in
--- elsewhere/c.mid
--- a.extra
$ bmake -r
$ bmake -r a.out
