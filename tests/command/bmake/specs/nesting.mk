outer:
	@${MAKE} inner
inner:
	@echo level ${.MAKE.LEVEL} ${VALUE:Q} ${FLAG} ${.MAKEFLAGS:M-[kr]}
#$ bmake -r -k -DFLAG 'VALUE=two  words'
#> level 1 two  words 1 -r -k
