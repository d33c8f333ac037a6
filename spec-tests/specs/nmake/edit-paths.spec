The edit operators on paths.
--- Makefile
P = src/lib/name.tar.gz plain ./a/../b.c
all : .MAKE
	print $(P:D) / $(P:B) / $(P:S) / $(P:B:S=.o) / $(P:D=out:B:S) / $(P:P=C)
	print $(P:/a/A/) / $(P:/a/A/G) / $(P:C,\(.*\)\.\(.*\),\2-\1,) / $(P:/ /:/G)
	print $("here gone":P=X) / $("dir":L<=*.c) / $("dir/*":P=G) / $("dir":P=R=here)
--- here
--- dir/b.c
--- dir/a.c
--- dir/a.h
$ nmake -n
