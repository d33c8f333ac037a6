all:
	cd /; X=set
	@echo "$${X-unset}"
	+@echo always
nested: .MAKE
	@echo nested
#$ bmake -r
#> cd /; X=set
#> unset
#> always
#$ bmake -r -s -j1
#> set
#> always
#$ bmake -r -n all nested
#> cd /; X=set
#> echo "${X-unset}"
#> echo always
#> always
#> nested
#$ bmake -r -t >/dev/null; ls all
#> all
