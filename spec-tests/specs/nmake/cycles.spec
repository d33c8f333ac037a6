Cycles in the graph and in variables are errors.
The real make differs on purpose.
--- Makefile
/* Messages name the line of a rule. */
A = $(B)
B = $(A)
a : b
b : c
c : a
loop :
	echo $(A)
$ nmake
$ nmake loop
