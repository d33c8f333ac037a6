The cache knows an undeclared input, and restores an earlier result.
--- Makefile
rules
out : in
	cat in header > $(<)
--- in
in
--- header
one
$ nmake --cache --explain; nmake --cache --explain
$ echo two >header; nmake --cache --explain; cat out
$ echo one >header; nmake --cache --explain; cat out
