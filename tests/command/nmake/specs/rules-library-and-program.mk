#! ours
INSTALLROOT = root
word :LIBRARY: word.c
word :: main.c -lword
#= word.c
int word(void) { return 5; }
#= main.c
int word(void);
int main(void) { return word(); }
#$ nmake -s install; nmake install; root/bin/word
#> [5]
