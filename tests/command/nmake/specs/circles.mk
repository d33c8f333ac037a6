#! ours
A = $(B)
B = $(A)
a : b
b : c
c : a
loop :
	echo $(A)
#$ nmake
#> make: "Makefile", line 6: a : b : c : a: circular dependency
#> [1]
#$ nmake loop
#> make: "Makefile", line 7: A: recursive variable definition
#> [1]
