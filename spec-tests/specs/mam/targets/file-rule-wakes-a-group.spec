A file rule gets the files of a virtual rule that it refers to, but not that rule's action.
--- Mamfile
setv MAMAKE_STRICT 5
make headers virtual notrace
	make gen.h notrace
		exec - touch gen.h
	done
	exec - echo headers
done
make x.o notrace
	prev headers
	exec - cat gen.h >x.o
done
$ mamake x.o
$ mamake
