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
#$ bmake -r
#> second somebody|first somebody $x|a b|one two|sun|a#b  continued
#$ bmake -r -V LATE -V '${LATE}' -V NOTHING
#> ${WHO} ${NOBODY}
#> second somebody
#>
#$ bmake -r -v LATE
#> second somebody
