A source of :: either becomes part of its target, or is data, or is an error.
The real make differs on purpose.
--- Makefile
lib%.c : gen%.sh
	sh $(>) > $(<)
kit :LIBRARY: one.c gentwo.sh helper.sh README notes.txt table.inc
lost :: main.c other.cp
empty :: README
sized :: main.c SIZE==4
tool :: tool.pl
check :
	echo checked
--- one.c
#include "table.inc"
--- table.inc
int one;
--- gentwo.sh
echo 'int two;'
--- helper.sh
--- other.cp
--- main.c
int main(void) { return SIZE; }
--- tool.pl
print "hi\n";
$ nmake -s kit; ar t libkit.a
$ nmake -s lost
$ nmake -s empty
$ nmake -s sized; ./sized
$ nmake -s tool test; cat tool; test -x tool
$ mkdir a b; touch a/util.c b/util.c; echo 'twice :: a/util.c b/util.c' >other.mk; nmake -f other.mk
$ echo ':UNHEARD: of' >other.mk; nmake -f other.mk
