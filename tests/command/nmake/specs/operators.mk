":TWICE:" : .MAKE .OPERATOR
	local word
	for word $(<)
		eval
		$(word) : $(>)
			$(@:V)
			$(@:V)
		end
	end
all : a b
a b :TWICE: input
	echo $(<) from $(*)
#= input
#$ nmake -s
#> a from input
#> a from input
#> b from input
#> b from input
#$ echo 'a :NOWHERE: b' >>Makefile; nmake -n b 2>&1 | grep -c 'line 13: warning: operator :NOWHERE: not defined'
#> 1
