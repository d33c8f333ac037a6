Commands run in obj/ or MAKEOBJDIR, and sources are found beside the makefile.
--- Makefile
made: source
	@echo ${.OBJDIR} ${.CURDIR} $>; touch $@
--- source
$ mkdir obj other; bmake -r; ls obj
$ bmake -r
$ bmake -r MAKEOBJDIR=other; ls other
