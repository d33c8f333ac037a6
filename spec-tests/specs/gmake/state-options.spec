`-o` and `-t` keep their effect with records.
The real make differs on purpose.
--- Makefile
top: out
	cp out top
out: in
	cp in out
--- in
1
$ gmake --state
$ echo 2 >in
$ gmake --state -o in
$ gmake --state -t
$ gmake --state
$ cat top
$ gmake --state -B
