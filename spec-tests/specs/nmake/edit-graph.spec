Edit operators that follow prerequisites and directories, back references, and the state rule.
--- Makefile
rules
WORDS = abab abcd a.c b.c a.h
.MINE : .ATTRIBUTE
all : .MAKE .FORCE made (WORDS)
	print $("top":Z) / $("top ring":Z=C) / $("top left right":J=leaf)
	print $(WORDS:C/\(ab\)\1/twice/) / $(WORDS:M=^(a|ab)\1) / $(WORDS:N=a*&*.c|b*)
	print $("tree":P=F) / $("tree tree/one":T=Y)
	print $("x":T=SFP) $("(+)x":T=SA) / $(~.ATTRIBUTE)
	print $("made Makefile":T=SR:A=.BUILT) / $("made":A=.BUILT) /
	print $("(WORDS) made":P=L)
	print -f %s=%03d key 7
top : left right
left right : leaf
ring : round
round : ring
made :
	echo >made
--- tree/one
text
--- tree/sub/two
text
$ nmake -s
