.SCAN.note : .SCAN
	O|S|
	Q|(|)||C|
	I| see "%"|
.ATTRIBUTE.%.note : .SCAN.note
COLOUR == red
SIZE == 2
book : main.note
	echo $(!:H) $(&:T=E); touch $(<)
#= main.note
see "part.note"
(SIZE
see "nowhere.note")
#= part.note
see "main.note"
COLOUR
#$ nmake -s; nmake -s SIZE=3
#> main.note part.note COLOUR=red
#$ nmake -s COLOUR=blue
#> main.note part.note COLOUR=blue
#$ echo >>part.note; nmake -s COLOUR=blue
#> main.note part.note COLOUR=blue
