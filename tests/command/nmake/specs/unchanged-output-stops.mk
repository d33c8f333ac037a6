last : middle
	echo last; cp $(*) $(<)
middle : first
	echo middle; cmp -s $(*) $(<) || cp $(*) $(<)
#= first
#$ nmake -s
#> middle
#> last
#$ touch -t 200001010000 first; nmake -s
#> middle
