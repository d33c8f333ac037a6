# A long value is expanded anew whenever anything that it reads has changed.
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
#$ bmake -r
#> bmake: "DIR/Makefile" line 8: a1
#> bmake: "DIR/Makefile" line 10: a b1
#> bmake: "DIR/Makefile" line 12: 1 p1 q1 1 1 200
#> own1
