:MAKE: creates a directory that only a lower view has.
The real make differs on purpose.
It needs what a sandbox hides.
--- low/Makefile
:MAKE: part other.mk
--- low/other.mk
all :
	echo other in $(PWD:B)
--- low/part/Makefile
all :
	echo part in $(PWD)
$ mkdir top; cd top; VPATH=$PWD:$PWD/../low nmake -s
