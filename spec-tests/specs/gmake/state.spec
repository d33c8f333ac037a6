With records, a changed command outdates its target, and looking at a recipe has no side effects.
The real make differs on purpose.
--- Makefile
out: in
	$(info making $@)echo $(text) >$@
--- in
$ gmake --state text=a
$ gmake --state text=a
$ gmake --state text=b
$ gmake text=c
