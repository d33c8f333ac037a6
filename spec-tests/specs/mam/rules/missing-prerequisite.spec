A source that does not exist is an error, and -k goes on with the rest.
--- Mamfile
setv MAMAKE_STRICT 5
make a
	makp gone.c
	exec - touch a
done
make b
	exec - touch b
done
$ mamake
$ mamake -k
