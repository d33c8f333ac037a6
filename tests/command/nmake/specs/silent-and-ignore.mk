#! ours
all :
	silent echo quiet
	ignore false
	if silent test -d nowhere; then echo no; else echo loud; fi
	true && silent echo last
quiet :
	silent echo quiet
	if silent test -d nowhere; then echo no; else ignore false; fi
#$ nmake quiet; COSHELL=ksh nmake quiet
#> quiet
#> + ignore false
#> quiet
#> + ignore false
#$ nmake -s; nmake -n quiet
#> quiet
#> loud
#> last
#> + silent echo quiet
#> + if silent test -d nowhere; then echo no; else ignore false; fi
