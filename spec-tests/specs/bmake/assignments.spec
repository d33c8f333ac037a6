Each assignment operator, and the queries -V and -v.
--- Makefile
LATE= ${WHO} ${NOBODY}
WHO= first
NOW:= ${WHO} ${NOBODY} $$$$x
WHO= second
WHO?= third
LIST+= a
LIST+= b  # the blanks before a comment go
LINES!= printf 'one\ntwo\n'
SUN :sh = echo sun
NOBODY= somebody
HASH= a\#b \
	continued
all:
	@echo '${LATE}|${NOW}|${LIST}|${LINES}|${SUN}|${HASH}'
$ bmake -r
$ bmake -r -V LATE -V '${LATE}' -V NOTHING
$ bmake -r -v LATE
