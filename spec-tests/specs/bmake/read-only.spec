.READONLY protects a variable from assignment and .undef.
--- Makefile
N= 1
.READONLY: N
N= 2
.undef N
FIRST:= ${N}
.NOREADONLY: N
N= 3
.newline= no
all:
	@echo '${FIRST} ${N}${.newline}end'
$ bmake -r
