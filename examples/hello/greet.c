#include <stdio.h>

#include "greet.h"

void greet(const char *name)
{
	fputs("Hello, ", stdout);
	shout(name);
	puts("!");
}
