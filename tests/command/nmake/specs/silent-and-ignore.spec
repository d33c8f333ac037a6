The prefixes silent and ignore, in sh and in ksh.
The real make differs on purpose.
--- Makefile
all :
	silent echo quiet
	ignore false
	if silent test -d nowhere; then echo no; else echo loud; fi
	true && silent echo last
quiet :
	silent echo quiet
	if silent test -d nowhere; then echo no; else ignore false; fi
$ nmake quiet; COSHELL=ksh nmake quiet
$ nmake -s; nmake -n quiet
