#! ours
.SOURCE.h : include
GREETING == "hi there"
hello :: hello.c sub/part.c -lm
#= hello.c
#include <stdio.h>
#include "made.h"
int part(void);
int main(void) { printf("%s %d\n", GREETING, part() + MADE); return 0; }
#= sub/part.c
#include "near.h"
#if 0
#include "nowhere.h"
#endif
int part(void) { return NEAR + FAR; }
#= sub/near.h
#include <far.h>
#define NEAR 10
#= include/far.h
#define FAR 20
#$ printf 'made.h :\n\techo "#define MADE 1" > $(<)\n' >>Makefile; nmake; ./hello; nmake
#> + echo #define MADE 1
#> + cc -O -I. -DGREETING="hi there" -c hello.c
#> + cc -O -Iinclude -c sub/part.c
#> + cc -O -o hello hello.o part.o -lm
#> hi there 31
#$ echo '#define FAR 300' >include/far.h; nmake; ./hello
#> + cc -O -Iinclude -c sub/part.c
#> + cc -O -o hello hello.o part.o -lm
#> hi there 311
#$ nmake -s 'GREETING="bye"'; ./hello
#> bye 311
#$ nmake clean; nmake -s clobber; ls
#> + ignore rm -f hello.o made.h part.o
#> Makefile
#> hello.c
#> include
#> sub
