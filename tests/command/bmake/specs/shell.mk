.SHELL: name=sh path=echo
all:
	@: one
#$ bmake -r
#> -c : one
