:WORKAROUND: edits a copy of a source of a lower view.
The real make differs on purpose.
It needs what a sandbox hides.
--- base/Makefile
out : text
	cp $(*) $(<)
text :WORKAROUND:
	echo mended >>$(<)
--- base/text
first
$ mkdir top; export VPATH=$PWD/top:$PWD/base; cd top; nmake -s; nmake; cat out
$ echo second >../base/text; nmake -s; cat out ../base/text
$ cd ../base; nmake -s; nmake -s clobber; ls
