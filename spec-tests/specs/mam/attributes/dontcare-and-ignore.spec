A dontcare file need not exist but counts if it does. An ignored one never counts.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	makp optional dontcare
	makp stamp ignore
	exec - touch out
done
$ touch stamp
$ mamake
$ touch stamp
$ mamake
$ touch optional
$ mamake -e
