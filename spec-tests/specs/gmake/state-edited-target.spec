An edited target that has no prerequisites is kept, and what uses it is remade once.
The real make differs on purpose.
--- Makefile
out: config.h
	cp config.h out
config.h:
	cp config.def.h config.h
--- config.def.h
default
$ gmake --state
$ echo mine >config.h
$ gmake --state
$ gmake --state
$ cat config.h out
$ rm config.h
$ gmake --state
