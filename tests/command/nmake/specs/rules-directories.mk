#! ours
:MAKE:
#= app/Makefile
all : -lcore
	echo app $(MODE)
-lcore : .VIRTUAL
#= group/Makefile
:MAKE:
#= group/libcore/Makefile
all other :
	echo core $(<) $(MODE)
#$ nmake -s -j2 MODE=fast
#> core all fast
#> app fast
#$ nmake --recurse=list
#> group/libcore
#> app
#> group
#$ nmake -s group/libcore other
#> core other
#$ nmake -n app
#> app:
#> + echo app 
