#! native
#= lower/Makefile
out : a b
	cat $(*) > $(<); echo made from $(*)
#= lower/a
#= lower/b
#= upper/.keep
#$ cd lower; nmake -s
#> made from a b
#$ cd upper; MAKEPATH=../lower nmake -s; ls out 2>/dev/null | wc -l
#> 0
#$ cd upper; echo new >a; MAKEPATH=../lower nmake -s; ls out
#> made from a ../lower/b
#> out
