`:P=W` reads a licence file.
The real make differs on purpose.
--- Makefile
rules
all : .MAKE
	print -- $("our.lic":P=W=since=1950,author=ab+someone,type=usage:/1950-[0-9]*/YEARS/)
	print $("our.lic":P=W=query=${type}.${class})
	print $("our.lic":P=W)
--- our.lic
. people.def
license+=(
	type=bsd
	version=1.0
	url=http://example.org/${license.type}-${license.version//./}
)
--- people.def
# Who wrote it.
contributor=(
	[ab]="A. B. <ab@example.org>"
)
license=(
	corporation="Example Inc."
)
$ nmake
