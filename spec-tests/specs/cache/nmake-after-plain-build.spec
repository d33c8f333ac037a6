A target that a plain build has made is made once more under the cache, to learn what it uses.
--- Makefile
rules
out : in
	cat in hidden > $(<); echo made
--- in
--- hidden
one
$ nmake -s
$ echo two >hidden; nmake -s --cache; cat out
$ nmake -s --cache
