Neither what a recipe's eval sets nor a test for a file that it makes counts as a changed command.
The real make differs on purpose.
--- Makefile
b: a
	$(if $(wildcard d),,mkdir d;)echo $(T) >$@
a:
	$(eval T := foo)echo $(wildcard $@) >$@
$ gmake --state
$ gmake --state
$ cat b
