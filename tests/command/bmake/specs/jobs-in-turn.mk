# With one job at a time, a target may count on the side effects of an earlier one.
.NOTPARALLEL:
all: generator by-product
	@echo $>
generator:
	@touch by-product
#$ bmake -r -j4
#> generator by-product
