A file inside a named target gets what lies behind a group inside it.
--- Mamfile
setv MAMAKE_STRICT 5
make headers virtual
	makp x.h
done
make install virtual
	make group virtual
		prev headers
	done
	make x.o notrace
		prev group
		exec - touch x.o
	done
done
$ touch x.h
$ mamake install
$ mamake
$ touch x.h
$ mamake -e install
