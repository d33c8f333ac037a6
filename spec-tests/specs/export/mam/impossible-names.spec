A name that a format cannot have is an error with its place.
--- Mamfile
setv MAMAKE_STRICT 5
make a:b
	exec - touch '%{@}'
done
$ mamake --export make
--- Mamfile
setv MAMAKE_STRICT 5
make 50%
	exec - touch '%{@}'
done
$ mamake --export make
--- Mamfile
setv MAMAKE_STRICT 5
make a|b
	exec - touch '%{@}'
done
$ mamake --export ninja
