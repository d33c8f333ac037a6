FILES= a.c b.h ab.c [x] *
LONG:= ${:U:range=200:@n@item$n x/item$n@}
all:
	@echo '${FILES:M*.c} | ${FILES:N?.?} | ${FILES:M[^a]*} | ${FILES:M\*} | ${FILES:M[c-a].h}'
	@echo ${LONG:Mitem19?} ${LONG:Mitem20} ${LONG:Mitem1:[#]} ${LONG:Mx/item200}
#$ bmake -r
#> a.c ab.c | ab.c [x] * | b.h [x] * | * | b.h
#> item190 item191 item192 item193 item194 item195 item196 item197 item198 item199 item20 1 x/item200
