The ways to put a variable into the environment of commands.
--- Makefile
FOLLOWS= ${LATER}
ONCE= first
RAW= ${LATER}
GONE= soon
.export FOLLOWS GONE
.export-env ONCE
.export-literal RAW
.unexport GONE
export GNU=style
ONCE= second
LATER= later
all: own
	@echo "$$FOLLOWS $$ONCE $$RAW $${GONE-unset} $$GNU $$MAKELEVEL"
own: FOLLOWS= mine
own:
	@echo $$FOLLOWS
$ bmake -r
