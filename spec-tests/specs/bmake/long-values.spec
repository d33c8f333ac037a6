A long value is expanded anew whenever anything that it reads has changed.
--- Makefile
# The messages below name their lines.
.for n in ${:U:range=100}
LONG+= ${PREFIX}${n}
COUNTING+= ${TICKS::+=x}${n}
.endfor
SEEN:= ${:U${LONG:[1]}}
PREFIX= a
.info ${LONG:[1]}
PREFIX+= b
.info ${LONG:[1..2]}
.undef PREFIX
.info ${LONG:[1]} ${:Up q:@PREFIX@${LONG:[1]}@} ${COUNTING:[1]} ${COUNTING:[1]} ${TICKS:[#]}
all: PREFIX= own
all:
	@echo ${LONG:[1]}
$ bmake -r
