A nested make gets the options, the assignments of the command line, and the exported variables.
--- Makefile
export shared = yes
kept = no
all: ; @$(MAKE) -C sub
--- sub/Makefile
all: ; @echo $(MAKELEVEL) $(shared) $(kept) $(given) $(firstword $(MAKEFLAGS))
$ gmake -k 'given=a b'
