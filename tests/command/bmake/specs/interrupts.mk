#! native
#! ours
half kept:
	@touch $@; kill -INT ${.MAKE.PID}; sleep 60
.PRECIOUS: kept
.INTERRUPT:
	@echo cleaning up
#$ bmake -r half; echo $?; bmake -r kept; ls
#> bmake: *** half removed
#> cleaning up
#> 130
#> cleaning up
#> Makefile
#> kept
