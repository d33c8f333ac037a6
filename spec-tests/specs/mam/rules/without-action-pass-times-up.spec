A rule with no action passes on the times of what is inside it.
--- Mamfile
setv MAMAKE_STRICT 5
make x.o notrace
	make x.c
		make x.h
			makp deep.h
		done
	done
	exec - touch x.o
done
$ touch x.c x.h deep.h
$ mamake --no-state
$ touch deep.h
$ mamake --no-state -e
