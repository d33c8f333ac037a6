An interrupt removes the target unless it is precious, and runs .INTERRUPT.
The real make differs on purpose.
It needs what a sandbox hides.
--- Makefile
half kept:
	@touch $@; kill -INT ${.MAKE.PID}; sleep 60
.PRECIOUS: kept
.INTERRUPT:
	@echo cleaning up
$ bmake -r half; echo $?; bmake -r kept; ls
