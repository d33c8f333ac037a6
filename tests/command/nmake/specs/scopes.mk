FLAG = outer
all : a b
a b :
	echo $(<) $(FLAG)
a : FLAG+=inner
#$ nmake -s
#> a outer inner
#> b outer
