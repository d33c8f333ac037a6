The cache knows an undeclared input, and restores an earlier result.
--- Mamfile
setv MAMAKE_STRICT 5
make out
	makp in
	exec - cat in header >out
done
--- in
in
--- header
one
$ mamake --cache -e; mamake --cache -e
$ echo two >header; mamake --cache -e; cat out
$ echo one >header; mamake --cache -e; cat out
