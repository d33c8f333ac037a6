The modifiers that choose, assign or compute a value.
--- Makefile
SET= yes
MODIFIERS= tu:S/Y/J/
all:
	@echo ${SET:Uno} ${UNSET:Uno} ${SET:Dthere} ${UNSET:Dthere:Uabsent} ${name:L} ${SET:${MODIFIERS}}
	@echo ${SET:?a:b} ${UNSET:?a:b} ${"${SET}" == "yes" && 2 > 1:?a:b} ${:!echo ran!} ${echo sh:L:sh}
	@echo ${COUNT::=1}${COUNT::+=2}${COUNT} ${:Ukept:_=COPY:tu} ${COPY} ${%Y-%m:L:gmtime=86400000}
	@echo ${SET:U${:!echo never >&2!}} ${missing:L:mtime=7}
$ bmake -r
