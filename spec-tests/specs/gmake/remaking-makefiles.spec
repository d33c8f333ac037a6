An included makefile is made, and make starts again. A missing one is an error only if it cannot be made.
--- Makefile
all: ; @echo $(value) after $(MAKE_RESTARTS)
include made.mk $(extra)
-include absent.mk
made.mk: ; echo value = here >$@
$ gmake
$ gmake
$ gmake extra=absent.mk
