A cycle in the graph gets a warning, and one in variables is an error.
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
