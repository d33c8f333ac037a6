#! ours
all:
	@echo ${:Uhello wORLD:tt}
#$ bmake -r
#> Hello World
