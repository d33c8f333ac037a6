#include "initial.h"
#include <ctype.h>

int initial(const char *word)
{
	return toupper((unsigned char)*word);
}
