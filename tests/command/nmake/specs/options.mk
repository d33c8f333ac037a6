set option=';flavour;s;-;Choose one.'
set flavour:=plain
all : .MAKE
	print $(-flavour) [$(-keepgoing)] $(--jobs)
#$ nmake -n
#> plain [] --jobs=1
#$ nmake -n --flavour=mint -kj3
#> mint [1] --jobs=3
#$ nmake -n --colour
#> make: colour: unknown option
#> [2]
