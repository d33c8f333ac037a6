out : in first last .template
.template : .USE
	echo main; touch $(<)
first : .BEFORE .VIRTUAL .FORCE
	echo before $(<<)
last : .AFTER .VIRTUAL .FORCE
	echo after $(<<)
#= in
#$ nmake -s; nmake -s
#> before out
#> main
#> after out
