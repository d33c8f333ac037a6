#! ours
INSTALLROOT = root
CCFLAGS = $(CC.DLL)
use :: use.c -lpair
pair 2.1 :LIBRARY: one.c two.c pair.h -lm -lnowhere
$(INCLUDEDIR) :INSTALLDIR: mode=0444 pair.h
also :LINK: use
#= pair.h
int one(void);
#= one.c
int one(void) { return 1; }
#= two.c
int two(void) { return 2; }
#= use.c
#include "pair.h"
int main(void) { return one(); }
#$ nmake -s -j2 install; nmake install; find root -type f | sort; cat root/lib/lib/pair
#> root/bin/also
#> root/bin/use
#> root/include/pair.h
#> root/lib/lib/pair
#> root/lib/libpair.a
#> root/lib/libpair.so
#> root/lib/libpair.so.2.1
#>  -lpair -lm
#$ echo 'int one(void) { return 7; }' >one.c; nmake | sed 's/ -D[^ ]*//'; ./use
#> + cc -D_BLD_DLL -fPIC -c one.c
#> + ar cr libpair.a one.o
#> + ignore ranlib libpair.a
#> + rm -f one.o
#> + cc -fPIC -o use use.o libpair.a -lm
#> [7]
#$ sed 's/ two.c//' Makefile >new; mv new Makefile; nmake -s; ar t libpair.a
#> one.o
#$ rm libpair.a; nmake -s; ar t libpair.a
#> one.o
#$ nmake -s clobber.install; find root -type f
