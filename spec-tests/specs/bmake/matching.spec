The modifiers :M and :N.
--- Makefile
FILES= a.c b.h ab.c [x] *
LONG:= ${:U:range=200:@n@item$n x/item$n@}
all:
	@echo '${FILES:M*.c} | ${FILES:N?.?} | ${FILES:M[^a]*} | ${FILES:M\*} | ${FILES:M[c-a].h}'
	@echo ${LONG:Mitem19?} ${LONG:Mitem20} ${LONG:Mitem1:[#]} ${LONG:Mx/item200}
$ bmake -r
