.POSIX reads posix.mk.
--- Makefile
.POSIX:
all:
	@echo ${%POSIX} ${FROM}
--- mk/posix.mk
FROM= posix.mk
$ bmake -r -m mk
