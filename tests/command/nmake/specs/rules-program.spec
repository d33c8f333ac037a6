:: builds a program, and remakes what a header or a state variable reaches.
The real make differs on purpose.
--- Makefile
.SOURCE.h : include
GREETING == "hi there"
hello :: hello.c sub/part.c -lm
--- hello.c
#include <stdio.h>
#include "made.h"
int part(void);
int main(void) { printf("%s %d\n", GREETING, part() + MADE); return 0; }
--- sub/part.c
#include "near.h"
#if 0
#include "nowhere.h"
#endif
int part(void) { return NEAR + FAR; }
--- sub/near.h
#include <far.h>
#define NEAR 10
--- include/far.h
#define FAR 20
$ printf 'made.h :\n\techo "#define MADE 1" > $(<)\n' >>Makefile; nmake; ./hello; nmake
$ echo '#define FAR 300' >include/far.h; nmake; ./hello
$ nmake -s 'GREETING="bye"'; ./hello
$ nmake clean; nmake -s clobber; ls
