/* Counts how often each word is seen. */

void tally_add(const char *word);

/* Takes out the word that was seen most. Returns 0 if there is none. */
const char *tally_take(int *count);
