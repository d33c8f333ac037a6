A nested make inherits the level, the flags and the variables of the command line.
--- Makefile
outer:
	@${MAKE} inner
inner:
	@echo level ${.MAKE.LEVEL} ${VALUE:Q} ${FLAG} ${.MAKEFLAGS:M-[kr]}
$ bmake -r -k -DFLAG 'VALUE=two  words'
