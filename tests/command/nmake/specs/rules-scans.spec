The base rules find what Fortran, m4 and makefiles include.
The real make differs on purpose.
--- Makefile
.SOURCE.f : include
all : main.o text.m4 other.mk
	: $(!)
--- main.f
      include 'sizes.inc'
c     include 'comment.inc'
--- include/sizes.inc
--- comment.inc
--- text.m4
include(macros)sinclude(missing)
--- macros
--- other.mk
include "first.mk"
include - second.mk
--- first.mk
--- second.mk
$ nmake -n F77=f77
$ echo 'hdr stdio' >conf.iffe; nmake -n conf.h | sed 's/-c .* run/run/'
