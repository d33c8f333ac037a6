An exact export names the library that must be built before it. A graph only warns.
--- Mamfile
setv MAMAKE_STRICT 5
make libx.a
	exec - touch libx.a
done
make app
	bind -lx
	exec - echo %{mam_libx} >app
done
$ mamake --export ninja
$ mamake --export dot
$ ls -A
$ mamake libx.a
$ mamake --export mam
