:PACKAGE: adds the headers and the library of a package.
The real make differs on purpose.
It needs what a sandbox hides.
--- Makefile
:PACKAGE: kit
PACKAGE_kit = $(PWD)/kit
use :: use.c
--- kit/include/kit/kit.h
int kit(void);
--- kit/Makefile
INSTALLROOT = .
kit :LIBRARY: kit.c
--- kit/kit.c
int kit(void) { return 4; }
--- use.c
#include <kit.h>
int main(void) { return kit() + _PACKAGE_kit; }
$ (cd kit; nmake -s install); nmake; ./use
