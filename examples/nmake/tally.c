#include <stdlib.h>
#include <string.h>

#include "tally.h"

static struct entry {
	struct entry *next;
	int count;
	char word[];
} *entries;

void tally_add(const char *word)
{
	struct entry *entry = entries;

	while (entry && strcmp(entry->word, word))
		entry = entry->next;
	if (!entry) {
		if (!(entry = calloc(1, sizeof *entry + strlen(word) + 1)))
			abort();
		strcpy(entry->word, word);
		entry->next = entries;
		entries = entry;
	}
	entry->count++;
}

const char *tally_take(int *count)
{
	struct entry *best = entries;

	for (struct entry *entry = entries; entry; entry = entry->next)
		if (entry->count > best->count)
			best = entry;
	if (!best || !best->count)
		return 0;
	*count = best->count;
	best->count = 0;
	return best->word;
}
