A second run of each action shows what is not reproducible.
--- Makefile
rules
all : .VIRTUAL steady dated
steady :
	echo 1 > $(<)
dated :
	date +%s%N > $(<)
$ nmake -s --audit=reproducible
