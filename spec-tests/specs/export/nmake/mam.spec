An nmake makefile as a flat Mamfile. The export builds nothing.
--- Makefile
rules
.SCAN.c : .SCAN
	I|\# include "%"|
.ATTRIBUTE.%.c : .SCAN.c
NAME = "a b"
all : .VIRTUAL app
%.o : %.c (NAME)
	cc -DNAME='$(NAME)' -c $(>)
gen.h : gen.in
	cp $(*) $(<)
app : main.o
	ignore false
	cc -o $(<) $(*)
--- gen.in
--- main.c
#include "gen.h"
$ nmake --export mam
$ ls -A
