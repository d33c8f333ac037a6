.SHELL chooses the program that runs commands.
--- Makefile
.SHELL: name=sh path=echo
all:
	@: one
$ bmake -r
