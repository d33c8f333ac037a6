The modifiers that select, order and take apart words.
--- Makefile
Q= "a b" 'c d' e\ f   g
all:
	@echo ${Q:[#]} ${Q:[-1]} ${Q:tW:[#]} ${:U:[#]}
	@echo ${:U1 2 3 4 5:[4..2]} / ${:U1 2 3:[2..9]} / ${:U1 2 3:ts,} / ${:Ua b:ts\072} / ${:Ua b:ts}
	@echo ${:Ub a a c a:u} / ${:Ub a c:O} / ${:Ub a c:Or} / ${:U2k 100 1M -3:On} / ${:Ua b c:range}
	@echo ${:Ud/a.tar.gz plain /top:T} / ${:Ud/a.tar.gz plain:H} / ${:Ua.tar.gz plain:E} / ${:Ua.tar.gz:R}
$ bmake -r
