The actions of .DONE may depend on targets that have no action, after a success and after a failure.
--- Makefile
rules
all : .VIRTUAL a
a :
	echo x > a
bad : .VIRTUAL all
	false
.DONE : report
report : .VIRTUAL .FORCE all
	echo report
$ nmake -s --cache; nmake -s --cache
$ nmake -s --cache bad
