An input that is ordered first, and not declared, is a warning.
--- Mamfile
setv MAMAKE_STRICT 5
make gen.h
	exec - touch gen.h
done
make first
	prev gen.h
	exec - touch first
done
make user
	exec - cat gen.h >user
done
$ mamake --audit -j2
