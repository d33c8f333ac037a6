rules
all : .VIRTUAL inside outside
inside outside :
	echo making $(<); touch -d @1000000000 $(<)
