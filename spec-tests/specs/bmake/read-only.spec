.READONLY protects a variable from assignment and .undef. To assign to .newline is an error.
The real make differs on purpose.
--- Makefile
N= 1
.READONLY: N
N= 2
.undef N
FIRST:= ${N}
.NOREADONLY: N
N= 3
.if make(protected)
.newline= no
.endif
all:
	@echo '${FIRST} ${N}${.newline}end'
$ bmake -r
$ bmake -r protected
