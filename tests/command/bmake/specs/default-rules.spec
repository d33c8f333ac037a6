Without a sys.mk, built-in rules compile C.
The real make differs on purpose.
--- Makefile
--- hello.c
#include <stdio.h>
int main(void) { return puts("hello") < 0; }
$ bmake -s hello && ./hello
