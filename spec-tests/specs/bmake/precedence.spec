The environment, the makefile, the command line and a target each set a variable.
It needs what a sandbox hides.
--- Makefile
A= makefile
B= makefile
C= makefile
C+= more
FROM_OUTSIDE+= appended
all: own
	@echo ${A} ${B} ${C} ${FROM_OUTSIDE} "[$$C]"
own: A= local
own: A+= twice
own:
	@echo ${A}
$ A=env B=env FROM_OUTSIDE=env bmake -r C=argument
$ B=env bmake -r -e
$ bmake -r -X C=argument
