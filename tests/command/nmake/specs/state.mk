TEXT = a
out : in (TEXT)
	echo making; cat $(*) > $(<)
#= in
#$ nmake -s; nmake -s
#> making
#$ nmake -s TEXT=b; nmake -s TEXT=b
#> making
#$ touch -t 200001010000 in; nmake -s TEXT=b
#> making
#$ echo edited >>out; nmake -s TEXT=b
#> making
#$ printf '\t: changed\n' >>Makefile; nmake -s TEXT=b 2>/dev/null
#> making
#$ nmake -s -F TEXT=b
#> making
