What bmake has gained or changed since 20240404.
The real make differs on purpose.
It needs what a sandbox hides.
--- Makefile
COMMAND= echo ran >&2; echo value
SWITCH= On file.ts
.export
sources: one dir/two one
	@echo $^ ${^F} ${^D}
one dir/two:
once: again
	@echo ${COMMAND:sh1}
again:
	@echo ${COMMAND:sh1} ${:Uecho a:sh1} ${:Uecho b:sh1} "[$$SWITCH]"
suffixes:
	@echo ${SWITCH:On=Off} ${SWITCH:ts=js} ${SWITCH:ts=}
outer:
	@${MAKE} -r -f nested.mk
--- nested.mk
inner:
	@echo ${.KNOB} ${.MAKE.LEVEL.ENV}
broken:
	@echo ${:Z}
tracing:
	@${MAKE} -r -f nested.mk broken
--- strict.mk
.POSIX:
WORDS= S from
all:
	@echo ${WORDS:S=from=to=} ${WORDS:S,from,to,} $$MAKEFLAGS
--- conditions.mk
.if 1 & 1
.endif
.if "open
.endif
BACKSLASH= ${:U\\}
.if ${:Ua:M${BACKSLASH}}
.endif
$ bmake -r sources
$ bmake -r once suffixes 2>&1 | grep -c ran
$ bmake -r once suffixes 2>/dev/null
$ bmake -r outer .KNOB=on .MAKE.LEVEL.ENV=MAKELEVEL 2>/dev/null
$ bmake -r -f nested.mk .MAKE.PID=1
$ MAKE_STACK_TRACE=yes bmake -r -f nested.mk tracing
$ bmake -r -f strict.mk NAME=value
$ bmake -r -f conditions.mk
$ bmake -r -f nested.mk -V MAKE_VERSION
