rules
.SCAN.in : .SCAN
	O|S|
	I|use %|
.ATTRIBUTE.%.in : .SCAN.in
FLAG == old
retain COUNT
all : list.a broken
list.a : .ARCHIVE a.out b.out
	echo adding $(>); touch -d @1000000000 $(<); rm -f $(>)
%.out : %.in
	echo making $(<); touch -d @1000000000 $(<)
broken : .VIRTUAL
	echo trying; $(TRY)
count : .MAKE
	let COUNT = COUNT + 1
	print $(COUNT)
