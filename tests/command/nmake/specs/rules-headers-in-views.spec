A header of the top view hides that of a lower one, even beside a source there.
The real make differs on purpose.
It needs what a sandbox hides.
--- base/Makefile
app :: main.c sub/part.c
--- base/main.c
#include <stdio.h>
#include "outer.h"
int part(void);
int main(void) { printf("%d %d\n", INNER, part()); return 0; }
--- base/outer.h
#include "inner.h"
--- base/inner.h
#define INNER 1
--- base/sub/part.c
#include "near.h"
int part(void) { return NEAR; }
--- base/sub/near.h
#define NEAR 1
$ mkdir -p top/sub; export VPATH=$PWD/top:$PWD/base; cd top; nmake -s; ./app
$ echo '#define INNER 2' >inner.h; echo '#define NEAR 3' >sub/near.h; nmake -s 2>/dev/null; ./app
$ nmake -s -F --noseparate-include
$ rm sub/near.h; cp ../base/sub/part.c sub; nmake -s 2>/dev/null; ./app
$ nmake -s tgz; tar tf top.tgz | sort
$ nmake -s official; test ! -f inner.h && cat ../base/inner.h
