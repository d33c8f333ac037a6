With --target-context an action runs in its target's directory. --target-prefix puts the directory into the name.
The real make differs on purpose.
--- Makefile
rules
%.out : %.in
	echo $(<) from $(*) stem $(%) in $(<:D)
	cp $(>) $(<)
sub/a.out : top.h
--- sub/a.in
a
--- top.h
h
$ nmake -s --target-context sub/a.out
$ cat sub/a.out
$ nmake -s --target-prefix=__ sub__a.out
