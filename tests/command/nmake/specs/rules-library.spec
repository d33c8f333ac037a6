:LIBRARY: builds, updates and installs an archive and a shared library.
The real make differs on purpose.
--- Makefile
INSTALLROOT = root
CCFLAGS = $(CC.DLL)
use :: use.c -lpair
pair 2.1 :LIBRARY: one.c two.c pair.h -lm -lnowhere
$(INCLUDEDIR) :INSTALLDIR: mode=0444 pair.h
also :LINK: use
--- pair.h
int one(void);
--- one.c
int one(void) { return 1; }
--- two.c
int two(void) { return 2; }
--- use.c
#include "pair.h"
int main(void) { return one(); }
$ nmake -s -j2 install; nmake install; find root -type f | sort; cat root/lib/lib/pair
$ echo 'int one(void) { return 7; }' >one.c; nmake | sed 's/ -D[^ ]*//'; ./use
$ sed 's/ two.c//' Makefile >new; mv new Makefile; nmake -s; ar t libpair.a
$ rm libpair.a; nmake -s; ar t libpair.a
$ nmake -s clobber.install; find root -type f
