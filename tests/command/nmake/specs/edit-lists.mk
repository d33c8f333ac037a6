L = pear 10 apple 9 pear
all : .MAKE
	print sorted $(L:H) / reversed $(L:H>) / unique $(L:U) / count $(L:O)
	print second $(L:O=2) / rest $(L:O>3) / last $(L:O=N) / words $(L:N=[a-z]*) / others $(L:N!=*e*)
	print regex $(L:M=^p) / both $(L:I=9 apple) / cross $("a b":X=x y)
	print choice $(L:@?some?none?) $(NONE:@?some?none?) / default $(NONE:-other) / $("2 + 3 * 4":E)
	print $("7":F=%03d) $("ab":F=%(upper)s) $("a b":@Q) $("x y":K=run)
#$ nmake -n
#> sorted 10 9 apple pear pear / reversed pear pear apple 9 10 / unique pear 10 apple 9 / count 5
#> second 10 / rest 9 pear / last pear / words pear apple pear / others 10 9
#> regex pear pear / both apple 9 / cross a/x b/x a/y b/y
#> choice some none / default other / 14
#> 007 AB 'a b' run x y
