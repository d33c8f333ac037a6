A program gets the libraries that its libraries require.
The real make differs on purpose.
It needs what a sandbox hides.
--- Makefile
INSTALLROOT = $(PWD)/root
LDLIBRARIES = -lupper -lnone
all : one two
one :: main.c
--- libraries.mk
INSTALLROOT = $(PWD)/root
CCFLAGS = $(CC.DLL)
upper :LIBRARY: upper.c -lmiddle
middle :LIBRARY: middle.c -llower
lower static :LIBRARY: lower.c
--- upper.c
int middle(void);
int upper(void) { return middle() + 1; }
--- middle.c
int lower(void);
int middle(void) { return lower() + 1; }
--- lower.c
int lower(void) { return 1; }
--- main.c
int upper(void);
int main(void) { return upper(); }
$ nmake -s -f libraries.mk install; rm *.a *.so* *.req; echo ' -' >root/lib/lib/none; cp main.c two.c
$ nmake -s; ./one
$ ./two
