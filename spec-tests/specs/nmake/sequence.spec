The order of .COMPINIT, .COMPDONE and .INIT, in every run.
--- Makefile
.COMPINIT : .MAKE
	ORDER += compinit
.COMPDONE : .MAKE
	ORDER += compdone
.INIT : .MAKE
	ORDER += init
all :
	echo $(ORDER)
$ nmake -s all; nmake -s all
