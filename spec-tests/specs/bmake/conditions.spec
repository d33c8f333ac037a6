Comparisons, functions and nested conditionals.
--- Makefile
NUMBER= 0x10
EMPTY=
rule: ; @:
.if ${NUMBER} == 16 && "${NUMBER}" != 16 && 1.5 < 2 && !empty(NUMBER:M0*) && empty(EMPTY) && defined(EMPTY)
R+= numbers
.endif
.if defined(NO) && ${NO} > 1 || target(rule) && commands(rule) && exists(Makefile) && !exists(none)
R+= functions
.endif
.ifndef NO
.  if 0
.    if ${not even read
.    endif
.  elifmake a*
R+= asked
.  else
R+= default
.  endif
.endif
.MAIN: all
all:
	@echo ${R}
$ bmake -r
$ bmake -r all
