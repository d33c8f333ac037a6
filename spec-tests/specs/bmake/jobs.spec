Under -j: .WAIT, .ORDER, the headers of jobs, and a failure.
--- Makefile
all: slow .WAIT quick ordered-second ordered-first
.ORDER: quick ordered-first ordered-second
slow:
	@sleep 0.1; echo slow
quick ordered-first ordered-second:
	@echo $@
failing:
	@echo before
	@false
	@echo after
$ bmake -r -j4
$ bmake -r -j4 .MAKE.JOB.PREFIX= failing
