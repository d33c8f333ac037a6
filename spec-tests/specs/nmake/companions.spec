.BEFORE, .AFTER and .USE prerequisites.
--- Makefile
out : in first last .template
.template : .USE
	echo main; touch $(<)
first : .BEFORE .VIRTUAL .FORCE
	echo before $(<<)
last : .AFTER .VIRTUAL .FORCE
	echo after $(<<)
--- in
$ nmake -s; nmake -s
