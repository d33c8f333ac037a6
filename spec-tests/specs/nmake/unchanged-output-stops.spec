An action that leaves its target alone remakes nothing above it.
--- Makefile
last : middle
	echo last; cp $(*) $(<)
middle : first
	echo middle; cmp -s $(*) $(<) || cp $(*) $(<)
--- first
$ nmake -s
$ touch -t 200001010000 first; nmake -s
