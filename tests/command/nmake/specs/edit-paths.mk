P = src/lib/name.tar.gz plain ./a/../b.c
all : .MAKE
	print $(P:D) / $(P:B) / $(P:S) / $(P:B:S=.o) / $(P:D=out:B:S) / $(P:P=C)
	print $(P:/a/A/) / $(P:/a/A/G) / $(P:C,\(.*\)\.\(.*\),\2-\1,) / $(P:/ /:/G)
	print $("here gone":P=X) / $("dir":L<=*.c) / $("dir/*":P=G) / $("dir":P=R=here)
#= here
#= dir/b.c
#= dir/a.c
#= dir/a.h
#$ nmake -n
#> src/lib . ./a/.. / name.tar plain b / .gz .c / name.tar.o plain.o b.o / out/name.tar.gz out/plain out/b.c / src/lib/name.tar.gz plain b.c
#> src/lib/nAme.tar.gz plAin ./A/../b.c / src/lib/nAme.tAr.gz plAin ./A/../b.c / gz-src/lib/name.tar plain c-./a/../b / src/lib/name.tar.gz:plain:./a/../b.c
#> here / a.c b.c / dir/a.c dir/a.h dir/b.c / ../here
