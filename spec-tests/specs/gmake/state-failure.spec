A failed recipe that has not touched its target does not get it deleted.
The real make differs on purpose.
--- Makefile
.DELETE_ON_ERROR:
out: in
	test -f ok && cp in out
--- in
1
--- ok
$ gmake --state
$ rm ok; echo 2 >in
$ gmake --state
$ cat out
