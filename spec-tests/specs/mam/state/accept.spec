-n records nothing. -A accepts what is there, and runs nothing.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	makp in
	exec - touch out
done
make all virtual
	exec - echo all
done
$ touch in
$ mamake out
$ touch in
$ mamake -n out
$ mamake -n out
$ mamake -A
$ mamake out
