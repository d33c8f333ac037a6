With one job at a time, a target may count on the side effects of an earlier one.
--- Makefile
.NOTPARALLEL:
all: generator by-product
	@echo $>
generator:
	@touch by-product
$ bmake -r -j4
