Q= "a b" 'c d' e\ f   g
all:
	@echo ${Q:[#]} ${Q:[-1]} ${Q:tW:[#]} ${:U:[#]}
	@echo ${:U1 2 3 4 5:[4..2]} / ${:U1 2 3:[2..9]} / ${:U1 2 3:ts,} / ${:Ua b:ts\072} / ${:Ua b:ts}
	@echo ${:Ub a a c a:u} / ${:Ub a c:O} / ${:Ub a c:Or} / ${:U2k 100 1M -3:On} / ${:Ua b c:range}
	@echo ${:Ud/a.tar.gz plain /top:T} / ${:Ud/a.tar.gz plain:H} / ${:Ua.tar.gz plain:E} / ${:Ua.tar.gz:R}
#$ bmake -r
#> 4 g 1 1
#> 4 3 2 / 2 3 / 1,2,3 / a:b / ab
#> b a c a / a b c / c b a / -3 100 2k 1M / 1 2 3
#> a.tar.gz plain top / d . / gz / a.tar
