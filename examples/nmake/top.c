/* Prints the most frequent words of its input. WORDS is a state variable of the makefile. */

#include <stdio.h>

#include "tally.h"

int main(void)
{
	char buffer[100];
	const char *word;
	int count;

	while (scanf("%99s", buffer) == 1)
		tally_add(buffer);
	for (int shown = 0; shown < WORDS && (word = tally_take(&count)); shown++)
		printf("%d %s\n", count, word);
	return 0;
}
