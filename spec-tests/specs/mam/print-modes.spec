-n prints, and runs only what descends. -N runs nothing. -F outdates everything.
--- Mamfile
setv MAMAKE_STRICT 5
make x
	exec - touch x
done
make all virtual
	exec - mamake -r sub
done
$ mamake -n
$ mamake -N
$ has x .mamake
$ mamake x
$ mamake -F -e x
