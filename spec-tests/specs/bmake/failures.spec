A failed command under -k, -i and .DELETE_ON_ERROR.
--- Makefile
all: first second third
first:
	-@false
	@touch $@; false
	@echo not reached
second: missing
third:
	@echo third
.if defined(DELETE)
.DELETE_ON_ERROR:
.endif
$ bmake -r -k; ls first; rm first
$ bmake -r -DDELETE; ls first* 2>/dev/null
$ bmake -r -i
