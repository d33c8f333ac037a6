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
#= sources/a.in
#= sources/b.in
#= elsewhere/c.mid
#= a.extra
#$ bmake -r
#> sources/a.in to a.mid as a
#> a.mid to a.out with a.extra a.mid
#> bare b from sources/b.in
#> elsewhere/c.mid to c.out with elsewhere/c.mid
#$ bmake -r a.out
#> `a.out' is up to date.
