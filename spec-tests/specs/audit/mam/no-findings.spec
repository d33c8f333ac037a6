A Mamfile that declares everything has no findings.
--- Mamfile
setv MAMAKE_STRICT 5
make gen.h
	makp in
	exec - cp in gen.h; cp in side.h; echo >shared
done
make user
	prev gen.h
	exec - cat in gen.h side.h >user; echo >shared
done
--- in
$ mamake --audit -j2
