A .TERMINAL directory has no subdirectories. With MAKEPATH the top view comes first, unless views are strict.
It needs what a sandbox hides.
--- top/Makefile
rules
.SOURCE : first second
second : .TERMINAL
all : file .FORCE
	echo $(*)
--- lower/first/file
--- top/second/file
--- top/second/sub/deep
$ cd top
$ MAKEPATH=../lower nmake -s all
$ MAKEPATH=../lower nmake -s --strictview all
$ nmake sub/deep
