#! ours
#define LEVEL 2
#if LEVEL > 1 && !defined(PLAIN)
#include "more.mk"
#else
KIND = plain
#endif
all :
	echo $(KIND) LEVEL
#= more.mk
KIND = fancy
#$ nmake -s; nmake -s -DPLAIN
#> fancy LEVEL
#> plain LEVEL
