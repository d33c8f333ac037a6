#! ours
#! native
#= low/Makefile
:MAKE: part other.mk
#= low/other.mk
all :
	echo other in $(PWD:B)
#= low/part/Makefile
all :
	echo part in $(PWD)
#$ mkdir top; cd top; VPATH=$PWD:$PWD/../low nmake -s
#> part in DIR/top/part
#> other in top
