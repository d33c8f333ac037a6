install keeps the old file, and the installed tree can be moved.
The real make differs on purpose.
It needs what a sandbox hides.
--- Makefile
:MAKE: lib - cmd
--- lib/Makefile
CCFLAGS = $(CC.DLL)
kit :LIBRARY: kit.c kit.txt
$(SHAREDIR) :INSTALLMAP: N=*.txt
sums :REQUIRE: m nowhere
--- lib/kit.c
int kit(void) { return 3; }
--- lib/kit.txt
--- cmd/Makefile
app :: main.c -lkit -lsums
:: NOTES
--- cmd/main.c
#include "kit.h"
int main(void) { return kit(); }
--- cmd/kit.h
int kit(void);
--- cmd/NOTES
$ export INSTALLROOT=$PWD/root; nmake -s install; nmake -s list.installed; cat root/lib/lib/sums
$ nmake -s list.manifest
$ echo 'int more;' >>cmd/main.c; nmake -s install; ls root/bin
$ rm root/bin/app.old; echo 'int most;' >>cmd/main.c; nmake -s --clobber install; ls root/bin
$ mv root moved; moved/bin/app
$ echo 'int last;' >>cmd/main.c; nmake -s CP=false install >/dev/null 2>&1
$ rm -r cmd/.mamake; nmake -s clobber; ls -A cmd
