Joint targets are the outputs of one action, so a rule that names one of them has declared the other too.
--- Makefile
rules
all : .VIRTUAL declared early
gen.c gen.h : .JOINT
	echo > gen.c; echo > gen.h
declared : gen.c
	cat gen.h > $(<)
early :
	cat gen.h > $(<)
$ nmake -s --audit
