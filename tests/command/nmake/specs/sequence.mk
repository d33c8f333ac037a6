.COMPINIT : .MAKE
	ORDER += compinit
.COMPDONE : .MAKE
	ORDER += compdone
.INIT : .MAKE
	ORDER += init
all :
	echo $(ORDER)
#$ nmake -s all; nmake -s all
#> compinit compdone init
#> compinit compdone init
