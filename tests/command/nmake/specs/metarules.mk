all : x.three y.two
%.two : %.one
	echo $(>) to $(<), stem $(%); cp $(>) $(<)
%.three %.log : %.two
	echo $(>) to $(<); touch $(<)
#= x.one
#= y.one
#$ nmake -s; nmake -s
#> x.one to x.two, stem x
#> x.two to x.three x.log
#> y.one to y.two, stem y
#$ rm x.log; nmake -s
#> x.two to x.three x.log
#$ nmake -s z.two
#> make: don't know how to make z.two
#> [1]
