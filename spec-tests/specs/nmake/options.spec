A makefile defines an option, and reads the values of others.
--- Makefile
set option=';flavour;s;-;Choose one.'
set flavour:=plain
all : .MAKE
	print $(-flavour) [$(-keepgoing)] $(--jobs)
$ nmake -n
$ nmake -n --flavour=mint -kj3
$ nmake -n --colour
