Macros with arguments, and those of the system.
The real make differs on purpose.
--- Makefile
rules
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define JOIN(a, b) a ## b
#define LEVEL2 5
#if MAX(1, MAX(3, 2)) == 3 && JOIN(LEVEL, 2) == 5 && __STDC__
ANSWER = right
#endif
all :
	echo $(ANSWER)
$ nmake -s
