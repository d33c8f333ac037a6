`.COMPINIT` acts once for each version of the makefile, and its assignments last. `-c` writes a `.mo` file.
The real make differs on purpose.
--- Makefile
rules
.COMPINIT : .MAKE
	print compiling
	A = kept
.COMPDONE :
	echo compiled
all : .MAKE .FORCE
	print $(A) $(B)
--- global.mk
rules
B = global
--- foreign.mo
what another program wrote
$ nmake -s
$ nmake -s
$ nmake -s --reread
$ nmake -c -f global.mk
$ rm global.mk
$ nmake -s -g global.mo
$ nmake -g foreign.mo
