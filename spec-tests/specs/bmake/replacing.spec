The modifiers that replace text.
--- Makefile
W= banana band an
all:
	@echo '${W:S/an/-/} | ${W:S/an/-/g} | ${W:S/an/-/1} | ${W:S/^an$/<&>/} | ${W:S/a b/_/W}'
	@echo '${W:C/(a|an)+/[\1]/} | ${W:C/^(.)(.*)$/\2\1/} | ${W:C/[[:lower:]]{4}/\&/g} | ${:Uab:C/x*/-/g}'
	@echo '${W:an=AN} | ${W:b%=<%>} | ${W:=.c} | ${W:@w@${w:tu}:${w:hash}@}'
	@echo ${:Uit's (a) $$test & = \:ok:Q}
$ bmake -r
