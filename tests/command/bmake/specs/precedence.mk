#! native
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
#$ A=env B=env FROM_OUTSIDE=env bmake -r C=argument
#> local twice
#> makefile makefile argument env appended [argument]
#$ B=env bmake -r -e
#> local twice
#> makefile env makefile more appended []
#$ bmake -r -X C=argument
#> local twice
#> makefile makefile argument appended []
