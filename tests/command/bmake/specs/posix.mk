.POSIX:
all:
	@echo ${%POSIX} ${FROM}
#= mk/posix.mk
FROM= posix.mk
#$ bmake -r -m mk
#> 1003.2 posix.mk
