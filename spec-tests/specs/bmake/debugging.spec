Each flag of -d prints something, or says that it does not.
The real make differs on purpose.
--- Makefile
WORDS= one two
.PATH: src
.MAKEFLAGS: -d${FLAGS}
RESULT:= ${WORDS:S/one/six/:tu}
.for n in 1
.if $n < 2 && exists(a.in)
.endif
.endfor
.MAKEFLAGS: -d0
all:
--- plain.mk
.PATH: src
.SUFFIXES: .in .out
a.out:
.in.out:
	@:
--- outer.mk
.include "inner.mk"
all:
--- inner.mk
.for a b in 1 2
.info here
.endfor
--- src/a.in
$ bmake -r FLAGS=v
$ bmake -r FLAGS=cf
$ bmake -r FLAGS=hg
$ bmake -r -f plain.mk -j1 -ddjst
$ bmake -r -f outer.mk -dp
