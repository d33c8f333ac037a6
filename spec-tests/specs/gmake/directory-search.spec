A source is used where it is found, and a target is made here.
--- Makefile
vpath %.in data
VPATH = more
out: a.in b.txt ; cat $^ >$@
--- data/a.in
a
--- more/b.txt
b
$ gmake
$ gmake
