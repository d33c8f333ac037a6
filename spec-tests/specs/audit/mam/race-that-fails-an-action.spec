The race that fails an action is named.
--- Mamfile
setv MAMAKE_STRICT 5
make user
	exec - cat gen.h >user 2>/dev/null
done
make gen.h
	exec - touch gen.h
done
$ mamake --audit
