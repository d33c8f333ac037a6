A race on a target is found in either order, and with any number of jobs.
--- Mamfile
setv MAMAKE_STRICT 5
make gen.h
	exec - touch gen.h side.h
done
make user
	exec - cat gen.h >user 2>/dev/null; true
done
$ mamake --audit -j1; rm -rf gen.h side.h user .mamake
$ mamake --audit -j2; rm -rf gen.h side.h user .mamake
--- Mamfile
setv MAMAKE_STRICT 5
make user
	exec - cat gen.h >user 2>/dev/null; true
done
make gen.h
	exec - touch gen.h side.h
done
$ mamake --audit -j1; rm -rf gen.h side.h user .mamake
$ mamake --audit -j2; rm -rf gen.h side.h user .mamake
