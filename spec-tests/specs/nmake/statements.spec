Functions, loops, arithmetic and errors.
--- Makefile
sum : .FUNCTION
	local ( first rest ... ) $(%)
	local total
	if rest
		total := $(sum $(rest))
	end
	let total = total + first
	return $(total)
for name one two three
	if name == "t*o"
		continue
	end
	eval
	$(name)_is = $(name)
	end
end
let n = 0
while 1
	let n = n + 1
	if n >= 3
		break
	end
end
all : .MAKE
	print $(sum 1 2 3 4) $(one_is) [$(two_is)] $(three_is) $(n)
	error 1 careful
	error 5 stop
$ nmake -n
