A command whose expansion has failed does not run, nor do the later ones of its target. Other targets are
made, and the run fails at its end. Where records are kept, it ends at once.
The real make differs on purpose.
--- Makefile
LOOP= ${LOOP}
all: broken
	@echo all
broken:
	@echo before
	@echo not run ${PART:Z}
	@echo after
other: unclosed pattern regex recursive
unclosed:
	@echo not run ${PART
pattern:
	@echo not run ${:Ua:M[}
regex:
	@echo not run ${:Ua:C/a/\1/}
recursive:
	@echo not run ${LOOP}
warned:
	@echo run ${:!exit 1!} $(wildcard *.c)
--- hooks.mk
.BEGIN:
	@echo not run ${PART:Z}
.END:
	@echo not run ${PART:Z}
all:
	@echo all
--- exported.mk
DIRECTORY= keep/${PART:Z}
.export DIRECTORY
all:
	@echo not run $$DIRECTORY
--- reading.mk
DIRECT!= echo not run ${PART:Z} >&2
MODIFIED:= ${:Uecho not run ${:Ua:[x]} >&2:sh}
STORED:= keep/${:Ua:S/a/b/i}
LATER!= echo not run ${STORED} >&2
UNRELATED!= echo run >&2
.for word in one ${PART:Z}
.info not reached
.endfor
.if ${:Ua:M[} || 1
.info not reached
.else
.info not reached
.endif
--- no-line.mk
FINE= yes
.info ${FINE:[x]}
--- recorded.mk
out:
	@echo stale >$@
	@echo $? ${PART:${MODIFIER}} >>$@
$ bmake -r
$ bmake -r -j1
$ bmake -r -i -n
$ bmake -r other
$ bmake -r warned
$ bmake -r -W warned
$ bmake -r -V '${PART:Z}'
$ bmake -r -f hooks.mk
$ bmake -r -f exported.mk
$ bmake -r -f exported.mk -j1
$ bmake -r -f reading.mk
$ bmake -r -f no-line.mk
$ bmake -r --export sh
$ bmake -r -f recorded.mk --state MODIFIER=Z
$ bmake -r -f recorded.mk --state MODIFIER=Ufixed
$ cat out
