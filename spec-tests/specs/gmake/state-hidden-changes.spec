An exported variable that a command reads counts, and so does a branch that the output of a command chooses.
The real make differs on purpose.
--- Makefile
export V = 1
all: global own branch
global:
	echo $$V >$@
own: export W = $(w)
own:
	echo $${W} >$@
branch:
	echo $(if $(filter yes,$(shell echo y)es),$(X))$(if $(wildcard Makefile),,$(error lost)) >$@
$ gmake --state
$ gmake --state unused=1
$ gmake --state V=2
$ gmake --state V=2 w=2
$ gmake --state V=2 w=2 X=2
