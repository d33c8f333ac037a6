A graph can be narrowed to a target, and rid of headers.
--- Mamfile
setv MAMAKE_STRICT 5
make a.o
	make a.c
		make a.h
			makp b.h
		done
	done
	exec - cc -c a.c
done
make other
	prev b.h
	exec - touch other
done
$ mamake --export dot --fold-headers a.o
