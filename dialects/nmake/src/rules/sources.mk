/*
 * The base rules: scanning sources, and turning them into objects.
 */

.SUFFIX.c = .c
.SUFFIX.C = .C .cc .cpp .cxx .c++

.LCL.INCLUDE .STD.INCLUDE : .ATTRIBUTE
.SOURCE.%.LCL.INCLUDE : .FORCE . $$(*.SOURCE.c) $$(*.SOURCE) $$(*.SOURCE.h)
.SOURCE.%.STD.INCLUDE : .FORCE . $$(*.SOURCE.h)

/* A <header> that is nowhere is left to the compiler, which may know better. */
.SCAN.c : .SCAN
	O|S|
	I| \# include "%"|A.LCL.INCLUDE|N|
	I| \# include <%>|A.STD.INCLUDE|U|
	B| \# if|
	E| \# endif|
	D| \# define %|
	Q|"|"|\\|LQ|
	Q|'|'|\\|LQ|
	Q|//||\\|LC|
	Q|/*|*/||C|

/* In a script, "$NAME" is a use. */
.SCAN.sh : .SCAN
	O|S|
	Q|#|||LCW|

/* A feature test that is a script gets the files that it names in ": include" lines as arguments. */
.IFFE.ARGUMENT. : .ATTRIBUTE
.SCAN.iffe : .SCAN
	I| : include %|A.IFFE.ARGUMENT.|

for .S. $(.SUFFIX.c) $(.SUFFIX.C) .h .hh .hpp .hxx .S
	.ATTRIBUTE.%$(.S.) : .SCAN.c
end
.ATTRIBUTE.features/%.sh : .SCAN.iffe
.ATTRIBUTE.%.sh : .SCAN.sh
.ATTRIBUTE.%.a : .ARCHIVE
.ATTRIBUTE.%.o : .OBJECT

/* The directories that the current target's headers are in, in the order of the search. */
.HEADER.DIRS. = $(*.SOURCE.%.LCL.INCLUDE:I=$(!:A=.LCL.INCLUDE|.STD.INCLUDE:P=D:U):I!=$(.KNOWN.DIRS.))
CCFLAGS &= $$(.HEADER.DIRS.:/^/-I/) $$(&:T=D)

/* $(.INCLUDE. language flag) does the same for a strategy that a makefile defines. */
.INCLUDE. : .FUNCTION
	local ( language flag ... ) $(%)
	return $(*.SOURCE.%.SCAN.$(language):I=$(!!:P=D):C%^%$(flag)%)

/* The compiler leaves an object in the current directory, unless it is told otherwise. */
.OUTPUT. = $(<:N!=$(>:B).o:/.*/ -o &/)

%.o : %.c (CC) (CCFLAGS)
	$(CC) $(CCFLAGS) -c $(>)$(.OUTPUT.)

for .S. $(.SUFFIX.C)
	%.o : %$(.S.) (CXX) (CCFLAGS)
		$(CXX) $(CCFLAGS) -c $(>)$(.OUTPUT.)
end

%.o : %.S (CC) (CCFLAGS)
	$(CC) $(CCFLAGS) -c $(>)$(.OUTPUT.)

%.o : %.s (AS) (ASFLAGS)
	$(AS) $(ASFLAGS) -o $(<) $(>)

%.c %.h : %.y (YACC) (YACCFLAGS)
	$(YACC) $(YACCFLAGS) $(.YYPREFIX.$(%):/^/-p/) -o $(%).c $(>)

%.c : %.l (LEX) (LEXFLAGS)
	$(LEX) $(LEXFLAGS) $(.YYPREFIX.$(%):/^/-P/) -o$(<) $(>)

/* :YYPREFIX: prefix files, for a program with more than one parser */
":YYPREFIX:" : .MAKE .OPERATOR
	local file
	for file $(>:N=*.[ly])
		.YYPREFIX.$(file:B) := $(>:O=1)
	end

/* The feature tests of the AST tools. */
.IFFE. = $(IFFE) $(IFFEFLAGS) -c '$(CC) $(.GIVEN.CCFLAGS.) $(LDFLAGS)'
.IFFE.LIBRARIES. = $("$(.NAMED.LIBRARIES.) $(LDLIBRARIES)":/^+/-/:N!=-l($(.LIBRARIES.:/ /|/G)):H=O:U:H=O)
.IFFE.FLAGS. = $(.PACKAGE.HEADERS.:/^/-I/) $(.PACKAGE.DIRS.:/^/-L/) $(.IFFE.LIBRARIES.)
.IFFE.REF. = $(.IFFE.FLAGS.:N=?*:@?ref $$(.IFFE.FLAGS.:N=?*) $$(":")??)

for .S. features/%.c features/%.sh features/% %.iffe
	FEATURE/% : $(.S.) .SCAN.c (IFFE) (IFFEFLAGS) (CC)
		$(.IFFE.) $(.IFFE.REF.) run $(>) $(!:A=.IFFE.ARGUMENT.:H=O)
end

FEATURE/% : "" .SCAN.c (IFFE) (IFFEFLAGS) (CC)
	$(.IFFE.) $(.IFFE.REF.) def $(%)

/* hosts :NOOPTIMIZE: sources */
":NOOPTIMIZE:" : .MAKE .OPERATOR
	if ! "$(<)" || "$(CC.HOSTTYPE)" == "$(<:/"//G:/ /|/G)"
		$(>:B:S=.o) : .SPECIAL .UNOPTIMIZED.
	end

.UNOPTIMIZED. : .MAKE .LOCAL
	CCFLAGS := $(CCFLAGS:VP:N!=-O*|$\(CC.OPTIMIZE\))

/* Compilers put constant data in read-only memory by themselves. */
":READONLY:" : .MAKE .OPERATOR .NULL

.SOURCES.INIT. : .MAKE .VIRTUAL .FORCE
	local given
	if "$(-debug-symbols)"
		CCFLAGS := $(CCFLAGS:VP:N!=-O*|$\(CC.OPTIMIZE\)) $(CC.DEBUG)
	end
	if "$(-shared)" && ! "$(.IS.SHARED.)"
		CCFLAGS += $$(CC.DLL)
	end
	.GIVEN.CCFLAGS. := $(CCFLAGS:VP)
	given := $(.GIVEN.CCFLAGS.:N=-I?*:N!=-I-:/-I//)
	.KNOWN.DIRS. := $(CC.STDINCLUDE) $(given)
	.SOURCE.h : $(given) $(*.SOURCE.c) $(*.SOURCE) $(.PACKAGE.HEADERS.) $(INCLUDEDIR) $(INSTALLROOT)/include $(CC.STDINCLUDE)
	if "$(CCFLAGS:VP:N=-g|$\(CC.DEBUG\))"
		_BLD_DEBUG == 1
	end
