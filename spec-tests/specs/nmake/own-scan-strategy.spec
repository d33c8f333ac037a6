A makefile defines how to scan for implicit prerequisites.
--- Makefile
.SCAN.note : .SCAN
	O|S|
	Q|(|)||C|
	I| see "%"|
.ATTRIBUTE.%.note : .SCAN.note
COLOUR == red
SIZE == 2
book : main.note
	echo $(!:H) $(&:T=E); touch $(<)
--- main.note
see "part.note"
(SIZE
see "nowhere.note")
--- part.note
see "main.note"
COLOUR
$ nmake -s; nmake -s SIZE=3
$ nmake -s COLOUR=blue
$ echo >>part.note; nmake -s COLOUR=blue
