Files are found in a lower view, and remade in the top one.
It needs what a sandbox hides.
--- lower/Makefile
out : a b
	cat $(*) > $(<); echo made from $(*)
--- lower/a
--- lower/b
--- upper/.keep
$ (cd lower; nmake -s)
$ (cd upper; MAKEPATH=../lower nmake -s; ls out 2>/dev/null | wc -l)
$ (cd upper; echo new >a; MAKEPATH=../lower nmake -s; ls out)
