/*
 * The base rules: directories, tools, and what is known of the compiler.
 */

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
CCLD = $(.HAS.CXX.:?$$(CXX)?$$(.HAS.FORTRAN.:?$$$(F77)?$$$(CC)?)?)
CCLDFLAGS = $(-strip-symbols:+$$(CC.LD.STRIP))
CHGRP = chgrp
CHMOD = chmod
CHOWN = chown
CMP = cmp
CMPFLAGS = -s
CP = cp
CPIO = cpio
CPP = $(CC) -E
CPPFLAGS = $(CCFLAGS:N=-[DIU]*)
CTAGS = ctags
CXX = $(CC:/^cc$/c++/:/gcc$/g++/:/clang$/clang++/)
DIFF = diff
DIFFFLAGS = -u
EGREP = grep -E
F77 = $(.FIRST.TOOL. f77 gfortran f77)
GREP = grep
HOSTCC = $(CC)
IFFE = iffe
IFFEFLAGS = -v
IGNORE = ignore
LD = ld
LDSHARED = $(CCLD)
LEX = $(.FIRST.TOOL. flex lex)
LINT = lint
LN = ln
LPR = lpr
LS = ls
M4 = m4
MKDIR = mkdir
MV = mv
MVFLAGS = -f
NM = nm
PAX = pax
PERL = perl
PR = pr
PROTO = proto
RANLIB = $(IGNORE) ranlib
REGRESS = regress
RM = rm
RMFLAGS = -f
SED = sed
SHAR = shar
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
TARFLAGS = v
YACC = $(.FIRST.TOOL. yacc bison byacc)
YACCFLAGS = -d
cc = cc
tmp = ${COTEMP}

/* A change in these remakes what depends on them, but they are no macros for the compiler. */
.TOOLS. = AR ARFLAGS AS ASFLAGS CC CCFLAGS CCLD CCLDFLAGS CXX F77 F77FLAGS IFFE IFFEFLAGS LD LDFLAGS \
	LDLIBRARIES LDSHARED LEX LEXFLAGS PERL PROTO PROTOFLAGS YACC YACCFLAGS
$(.TOOLS.:/.*/(&)/) : .PARAMETER

/* A makefile may test the CC. variables as it is read, and may then choose another compiler. */
.PROBE.INIT : .MAKE .VIRTUAL .FORCE .REPEAT .IGNORE
	if "$(-cctype)" != '$(.PROBED.)' && "$(-cctype)" != "-"
		.PROBED. := $(-cctype)
		include - "$(CC.PROBE:-$$(-cctype:@P=P=C))"
		_hosttype_ = $(CC.HOSTTYPE)
	end

make .PROBE.INIT
