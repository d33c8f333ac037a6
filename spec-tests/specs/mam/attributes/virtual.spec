A virtual rule always runs, is no file, and does not outdate its parent.
--- Mamfile
setv MAMAKE_STRICT 5
make top notrace
	make v virtual notrace
		exec - failif stop
	done
	exec - touch top
done
$ touch v
$ mamake
$ mamake -e
$ touch stop
$ mamake
$ has v
