A change to a state variable, a time, the target or the action remakes the target.
--- Makefile
TEXT = a
out : in (TEXT)
	echo making; cat $(*) > $(<)
--- in
$ nmake -s; nmake -s
$ nmake -s TEXT=b; nmake -s TEXT=b
$ touch -t 200001010000 in; nmake -s TEXT=b
$ echo edited >>out; nmake -s TEXT=b
$ printf '\t: changed\n' >>Makefile; nmake -s TEXT=b 2>/dev/null
$ nmake -s -F TEXT=b
