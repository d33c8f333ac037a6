The edit operators on lists of words.
--- Makefile
L = pear 10 apple 9 pear
all : .MAKE
	print sorted $(L:H) / reversed $(L:H>) / unique $(L:U) / count $(L:O)
	print second $(L:O=2) / rest $(L:O>3) / last $(L:O=N) / words $(L:N=[a-z]*) / others $(L:N!=*e*)
	print regex $(L:M=^p) / both $(L:I=9 apple) / cross $("a b":X=x y)
	print choice $(L:@?some?none?) $(NONE:@?some?none?) / default $(NONE:-other) / $("2 + 3 * 4":E)
	print $("7":F=%03d) $("ab":F=%(upper)s) $("a b":@Q) $("x y":K=run)
$ nmake -n
