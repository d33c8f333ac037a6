A generated file is scanned once it exists, also under -j.
The real make differs on purpose.
--- Makefile
.SCAN.in : .SCAN
	I|use %|
.ATTRIBUTE.%.in : .SCAN.in
all : first second
first second : top.in
	cat top.in late.in slow.in > $(<)
top.in :
	printf 'use late.in\nuse slow.in\n' > $(<)
slow.in late.in :
	sleep 0.1; echo $(<) > $(<)
$ nmake -s -j2; cat second; nmake -j2
