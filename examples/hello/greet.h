#ifndef GREET_H
#define GREET_H

/* Prints a greeting for name. */
void greet(const char *name);

/* Prints text in capitals. */
void shout(const char *text);

#endif
