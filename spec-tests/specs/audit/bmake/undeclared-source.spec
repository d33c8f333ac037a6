The audit gives the line to add, and knows what prerequisites order.
--- Makefile
all: out
out: made
	cat made header > $@; echo >log
made:
	echo > $@; echo >log
--- header
$ bmake -r -s --audit -j2
