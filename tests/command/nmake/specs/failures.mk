#! ours
all : good bad late
good late :
	echo $(<)
bad :
	echo before; false
	echo after
.DONE : report
report :
	echo done
#$ nmake -s
#> good
#> before
#> make: *** exit code 1 making bad
#> done
#> [1]
#$ nmake -s -k
#> good
#> before
#> make: *** exit code 1 making bad
#> late
#> done
#> make: *** 1 action failed
#> [1]
