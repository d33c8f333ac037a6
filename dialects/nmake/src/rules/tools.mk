/*
 * The base rules: options, directories, tools, and what is known of the compiler.
 *
 * Names that start and end with a dot are private to these files.
 */

.FUNCTION : .USE .ATTRIBUTE .MAKE .FUNCTIONAL .VIRTUAL .FORCE .REPEAT
.OBJECT .ONOBJECT : .ATTRIBUTE

set option=';clean-ignore;s;-;Keep the files that match this pattern from clean.'
set option=';clobber;b;-;Accepted: install never keeps the old file.'
set option=';compare;b;-;Leave an installed file alone if it is the same.'
set option=';debug-symbols;b;-;Compile for a debugger instead of optimizing.'
set option=';native-pp;n;-;Accepted: the compiler always uses its own preprocessor.'
set option=';prefix-include;b;-;Accepted: a header is always looked for beside its includer.'
set option=';recurse;s;-;How many directories :MAKE: works on at once, or list to print them.'
set option=';shared;b;-;Make :LIBRARY: build shared libraries too.'
set option=';static-link;b;-;Link archives where there is a choice.'
set option=';strip-symbols;b;-;Strip the programs.'
set option=';virtual;b;-;Accepted: :MAKE: always creates a directory that only a lower view has.'
set compare:=1 recurse:=1

for .WORD. $(MAKE_OPTIONS)
	if .WORD. == "[A-Z]*=*"
		eval
		$(.WORD.)
		end
	else
		set $(.WORD.)
	end
end

INSTALLROOT = $(HOME)
BINDIR = $(INSTALLROOT)/bin
DLLDIR = $(LIBDIR)
ETCDIR = $(INSTALLROOT)/etc
FUNDIR = $(INSTALLROOT)/fun
INCLUDEDIR = $(INSTALLROOT)/include
LIBDIR = $(INSTALLROOT)/lib
MANDIR = $(INSTALLROOT)/man/man
SHAREDIR = $(INSTALLROOT)/share

/* $(.FIRST.TOOL. a b c) is the first of these that is on the PATH, or else the last. */
.FIRST.TOOL. : .FUNCTION
	local tool
	for tool $(%)
		if "$(PATH:/:/ /G:X=$(tool):P=X)"
			break
		end
	end
	return $(tool)

AR = ar
ARFLAGS = cr
AS = as
AWK = awk
CC = cc
CCFLAGS = $(CC.OPTIMIZE)
CCLD = $(.HAS.CXX.:?$$(CXX)?$$(CC)?)
CCLDFLAGS = $(-strip-symbols:+$$(CC.LD.STRIP))
CHGRP = chgrp
CHMOD = chmod
CHOWN = chown
CMP = cmp
CMPFLAGS = -s
CP = cp
CPP = $(CC) -E
CPPFLAGS = $(CCFLAGS:N=-[DIU]*)
CXX = $(CC:/^cc$/c++/:/gcc$/g++/:/clang$/clang++/)
DIFF = diff
EGREP = grep -E
GREP = grep
HOSTCC = $(CC)
IFFE = iffe
IFFEFLAGS = -v
IGNORE = ignore
LD = ld
LDSHARED = $(CCLD)
LEX = $(.FIRST.TOOL. flex lex)
LN = ln
LS = ls
M4 = m4
MKDIR = mkdir
MV = mv
MVFLAGS = -f
NM = nm
PROTO = proto
RANLIB = $(IGNORE) ranlib
REGRESS = regress
RM = rm
RMFLAGS = -f
SED = sed
SILENT = silent
SORT = sort
STDCAT = cat
STDCHMOD = chmod
STDCMP = cmp
STDCP = cp
STDED = ed
STDEDFLAGS = -
STDLN = ln
STDMV = mv
STDRM = rm
STRIP = strip
TAR = tar
YACC = $(.FIRST.TOOL. yacc bison byacc)
YACCFLAGS = -d
tmp = ${COTEMP}

/* A change in these remakes what depends on them, but they are no macros for the compiler. */
.TOOLS. = AR ARFLAGS AS ASFLAGS CC CCFLAGS CCLD CCLDFLAGS CXX IFFE IFFEFLAGS LD LDFLAGS LDLIBRARIES \
	LDSHARED LEX LEXFLAGS PROTO PROTOFLAGS YACC YACCFLAGS
$(.TOOLS.:/.*/(&)/) : .PARAMETER

/* A makefile may test the CC. variables as it is read, and may then choose another compiler. */
.PROBE.INIT : .MAKE .VIRTUAL .FORCE .REPEAT .IGNORE
	if "$(CC)" != '$(.PROBED.)'
		.PROBED. := $(CC)
		include - "$(CC.PROBE:-$$(CC:@P=P=C))"
		_hosttype_ = $(CC.HOSTTYPE)
	end

make .PROBE.INIT
