#! ours
#! native
:PACKAGE: kit
PACKAGE_kit = $(PWD)/kit
use :: use.c
#= kit/include/kit/kit.h
int kit(void);
#= kit/Makefile
INSTALLROOT = .
kit :LIBRARY: kit.c
#= kit/kit.c
int kit(void) { return 4; }
#= use.c
#include <kit.h>
int main(void) { return kit() + _PACKAGE_kit; }
#$ (cd kit; nmake -s install); nmake; ./use
#> + cc -O -IDIR/kit/include/kit -D_PACKAGE_kit -c use.c
#> + cc -O -o use use.o DIR/kit/lib/libkit.a
#> [5]
