Only the rules above an edited file are made again.
--- Mamfile
setv MAMAKE_STRICT 5
make app notrace
	make a.o notrace
		makp a.c
		makp h.h
		exec - cat %{^} >%{@}
	done
	make b.o notrace
		makp b.c
		prev h.h
		exec - cat %{^} >%{@}
	done b.o
	exec - echo app from %{?}; cat %{^} >%{@}
done
$ touch a.c b.c h.h
$ mamake --no-state
$ mamake --no-state
$ touch b.c
$ mamake --no-state -e
$ touch h.h
$ mamake --no-state
$ has .mamake
