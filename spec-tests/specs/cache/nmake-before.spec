A target that is up to date stays so, whatever becomes of its .BEFORE prerequisite.
--- Makefile
rules
out : in early
	cat in > $(<)
early : .BEFORE .VIRTUAL .FORCE
	:
--- in
in
$ nmake -s --cache
$ date +%s%N > noted; nmake -s --cache; test out -nt noted || echo kept
