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
#$ bmake -r -j4
#> --- slow ---
#> slow
#> --- quick ---
#> quick
#> --- ordered-first ---
#> ordered-first
#> --- ordered-second ---
#> ordered-second
#$ bmake -r -j4 .MAKE.JOB.PREFIX= failing
#> before
#> *** [failing] Error code 1
#>
#> bmake: stopped in DIR
#> bmake: 1 error
#>
#> bmake: stopped in DIR
#> [2]
