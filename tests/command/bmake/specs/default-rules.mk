#! ours
#= hello.c
#include <stdio.h>
int main(void) { return puts("hello") < 0; }
#$ bmake -s hello && ./hello
#> hello
