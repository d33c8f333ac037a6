-dL finds an unclosed expression in a value that is never used.
--- Makefile
BROKEN= ${UNCLOSED
all:
$ bmake -r
$ bmake -r -dL
