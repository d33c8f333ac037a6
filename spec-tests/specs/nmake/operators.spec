A makefile defines an assertion operator.
--- Makefile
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
--- input
$ nmake -s
$ echo 'a :NOWHERE: b' >>Makefile; nmake -n b 2>&1 | grep -c 'operator :NOWHERE: not defined'
