made: source
	@echo ${.OBJDIR} ${.CURDIR} $>; touch $@
#= source
#$ mkdir obj other; bmake -r; ls obj
#> DIR/obj DIR DIR/source
#> made
#$ bmake -r
#> `made' is up to date.
#$ bmake -r MAKEOBJDIR=other; ls other
#> DIR/other DIR DIR/source
#> made
