A BSD makefile as a graph for dag. The export builds nothing.
--- Makefile
WORD= it's $$HOME
.export WORD
.SUFFIXES: .c .o
.c.o:
	cc -DNAME='"a $$b"' -c $<
all: gen.h .WAIT app
gen.h: gen.in
	cp $> $@
main.o: gen.h
app: main.o
	-cd /; false
	@cc -o $@ $>
.END:
	echo '100% #1'
--- gen.in
--- main.c
$ bmake -r -j2 --export dag
$ ls -A
