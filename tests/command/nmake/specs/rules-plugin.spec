:LIBRARY: builds a plugin.
The real make differs on purpose.
--- Makefile
INSTALLROOT = root
CATALOG = words
CCFLAGS = $(CC.DLL)
:PACKAGE: old:nolibrary:20100309
m 2.0 plugin=host :LIBRARY: m.c -lm -lpair
pair id=other :LIBRARY: pair.c
--- m.c
extern int pair;
int *plugin[] = { &pair + _BLD_m + 1 / (_API_old == 20100309) - 2 };
--- pair.c
int pair = _BLD_other;
char usage[] = USAGE_LICENSE;
$ nmake -s install; nmake install; find root -type f | sort; cat hostm.req
$ nm -D root/lib/host/libm.so | grep -c ' D pair'
$ strings libpair.a | grep catalog
