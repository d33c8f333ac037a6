A makefile with C preprocessor directives.
The real make differs on purpose.
--- Makefile
#define LEVEL 2
#if LEVEL > 1 && !defined(PLAIN)
#include "more.mk"
#else
KIND = plain
#endif
all :
	echo $(KIND) LEVEL
--- more.mk
KIND = fancy
$ nmake -s; nmake -s -DPLAIN
