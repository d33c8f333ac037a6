-n, -q and -t run only the lines that may be makes.
--- Makefile
out: in
	cp in $@
	+@echo always
--- in
$ gmake -n
$ gmake -q
$ gmake -t
$ gmake -q
$ gmake -n -W in
