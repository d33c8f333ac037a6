Options that change what is made, and those that only say that they do not.
The real make differs on purpose.
--- Makefile
rules
set option=';keep-it-short;sv;-;Shorten the names that match.;pattern:!*'
set readonly
FIXED = first
set noreadonly
FIXED = second
COLOUR = red
.EXPORT : COLOUR
include - absent.mk
out : in
	echo $(FIXED) $COLOUR $(-keep-it-short) >out
--- in
$ nmake -s --kis=x
$ cat out
$ touch in
$ nmake -n --tolerance=1000
$ nmake -n --override
$ nmake -n -d1 -o -silent
$ nmake -s --writestate=other.ms
$ nmake -n --writestate=other.ms
$ nmake -n -T1 -Q1 --nointermediate --writestate=other.ms 'include absent.mk'
$ nmake --writestate=in.txt --corrupt=maybe
$ nmake --writestate=Makefile
$ nmake '--?keep-'
$ nmake --errorid
