A new time on a generated prerequisite, as ranlib leaves, remakes nothing. New content does.
--- Mamfile
setv MAMAKE_STRICT 5
make program notrace
	make lib notrace
		exec - echo lib >lib
	done
	makp main.c
	exec - touch lib program; cat main.c >>lib
done
$ touch main.c
$ mamake
$ touch main.c
$ mamake
$ mamake -e
$ echo text >main.c
$ mamake
$ mamake -e
