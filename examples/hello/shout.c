#include <ctype.h>
#include <stdio.h>

#include "greet.h"

void shout(const char *text)
{
	while (*text)
		putchar(toupper((unsigned char)*text++));
}
