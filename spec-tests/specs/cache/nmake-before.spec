A target that is up to date stays so, whatever becomes of its .BEFORE prerequisite.
--- Makefile
rules
out : in early
	cat in > $(<); echo made
early : .BEFORE .VIRTUAL .FORCE
	:
--- in
in
$ nmake -s --cache
$ nmake -s --cache
