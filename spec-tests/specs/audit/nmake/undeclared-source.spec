The audit gives the line to add, and knows what prerequisites order.
--- Makefile
rules
all : .VIRTUAL out
out : made
	cat made header > $(<); echo >log
made :
	echo > $(<); echo >log
--- header
$ nmake -s --audit -j2
