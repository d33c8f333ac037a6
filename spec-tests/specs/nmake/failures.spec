A failed action with and without -k. .DONE runs either way.
The real make differs on purpose.
--- Makefile
all : good bad late
good late :
	echo $(<)
bad :
	echo before; false
	echo after
.DONE : report
report :
	echo done
$ nmake -s
$ nmake -s -k
