An assignment among the prerequisites holds for that target only.
--- Makefile
FLAG = outer
all : a b
a b :
	echo $(<) $(FLAG)
a : FLAG+=inner
$ nmake -s
