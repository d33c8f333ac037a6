:MAKE: orders directories by their libraries, and passes goals and variables on.
The real make differs on purpose.
--- Makefile
:MAKE:
--- app/Makefile
all : -lcore
	echo app $(MODE)
-lcore : .VIRTUAL
--- group/Makefile
:MAKE:
--- group/libcore/Makefile
all other :
	echo core $(<) $(MODE)
$ nmake -s -j2 MODE=fast
$ nmake --recurse=list
$ nmake -s group/libcore other
$ nmake -n --recurse=only app
$ nmake -s app
