W= banana band an
all:
	@echo '${W:S/an/-/} | ${W:S/an/-/g} | ${W:S/an/-/1} | ${W:S/^an$/<&>/} | ${W:S/a b/_/W}'
	@echo '${W:C/(a|an)+/[\1]/} | ${W:C/^(.)(.*)$/\2\1/} | ${W:C/[[:lower:]]{4}/\&/g} | ${:Uab:C/x*/-/g}'
	@echo '${W:an=AN} | ${W:b%=<%>} | ${W:=.c} | ${W:@w@${w:tu}:${w:hash}@}'
	@echo ${:Uit's (a) $$test & = \:ok:Q}
#$ bmake -r
#> b-ana b-d - | b--a b-d - | b-ana band an | banana band <an> | banan_and an
#> b[a] b[an]d [an] | ananab andb na | &na & an | -a-b
#> banana band AN | <anana> <and> an | banana.c band.c an.c | BANANA:f53c886b BAND:6fa5be96 AN:2332e111
#> it's (a) est & = :ok
