The cache knows an undeclared input, and restores an earlier result.
--- Makefile
out: in
	cat in header >$@
--- in
in
--- header
one
$ bmake -r --cache --explain; bmake -r --cache --explain
$ echo two >header; bmake -r --cache --explain; cat out
$ echo one >header; bmake -r --cache --explain; cat out
