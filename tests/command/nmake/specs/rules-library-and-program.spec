A library and a program may have the same name.
The real make differs on purpose.
--- Makefile
INSTALLROOT = root
word :LIBRARY: word.c
word :: main.c -lword
--- word.c
int word(void) { return 5; }
--- main.c
int word(void);
int main(void) { return word(); }
$ nmake -s install; nmake install; root/bin/word
$ printf ':ALL:\nfirst :LIBRARY: word.c\nsecond :LIBRARY: word.c\nboth :: main.c word.c\n' >Makefile; nmake -s; ar t libsecond.a
$ nmake -s clobber all; ./both
