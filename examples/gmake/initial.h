/* The first letter of a word, as a capital. */
int initial(const char *word);
