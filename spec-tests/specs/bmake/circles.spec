Cycles in the graph and in variables are errors.
The real make differs on purpose.
--- Makefile
X= ${Y}
Y= ${X}
a: b
b: a
variable:
	@echo ${X}
$ bmake -r a
$ bmake -r -j2 a
$ bmake -r variable
