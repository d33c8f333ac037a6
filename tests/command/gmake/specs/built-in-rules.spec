The built-in rules make a program from its C source.
--- hello.c
int main(void) { return 0; }
$ gmake hello CFLAGS=-O0
$ gmake hello
