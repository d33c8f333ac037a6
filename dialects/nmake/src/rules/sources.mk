/*
 * The base rules: turning sources into objects.
 */

.ATTRIBUTE.%.o : .OBJECT

/* The compiler leaves an object in the current directory, unless it is told otherwise. */
.OUTPUT. = $(<:I!=$(>:@B).o:@? -o $$(<:VQ)??)

%.o : %.c (CC) (CCFLAGS)
	$(CC) $(CCFLAGS) -c $(>:VQ)$(.OUTPUT.)

for .S. $(.SUFFIX.C)
	%.o : %$(.S.) (CXX) (CCFLAGS)
		$(CXX) $(CCFLAGS) -c $(>:VQ)$(.OUTPUT.)
end

%.o : %.S (CC) (CCFLAGS)
	$(CC) $(CCFLAGS) -c $(>:VQ)$(.OUTPUT.)

%.o : %.s (AS) (ASFLAGS)
	$(AS) $(ASFLAGS) -o $(<:VQ) $(>:VQ)

for .S. $(.SUFFIX.f) $(.SUFFIX.r)
	%.o : %$(.S.) (F77) (F77FLAGS)
		$(F77) $(F77FLAGS)$(.FORTRAN.DIRS.:/^/-I/:@/./ &/)$(.CHECK.HIDDEN. $(.HIDDEN.DIRS.)) -c $(>:VQ)$(.OUTPUT.)
end

/* The directories of the included files, other than those that F77FLAGS has. */
.FORTRAN.DIRS. = $(!:I!=$(>):P=D:I!=$(>:D) $(F77FLAGS:N=-[Ii]?*:/^-.//):Q)

.CHECK.HIDDEN. : .FUNCTION
	if "$(%)"
		error $(-native-pp:-3) $(<<): $(F77) would take files from $(%) that a higher view hides: copy $(>>:B:S) to the top view
	end

%.c %.h : %.y (YACC) (YACCFLAGS)
	$(YACC) $(YACCFLAGS) $(.YYPREFIX.$(%:@Q):/^/-p/) -o $(%:@Q).c $(>:VQ)

%.c : %.l (LEX) (LEXFLAGS)
	$(LEX) $(LEXFLAGS) $(.YYPREFIX.$(%:@Q):/^/-P/) -o$(<:VQ) $(>:VQ)

/* :YYPREFIX: prefix files, for a program with more than one parser */
":YYPREFIX:" : .MAKE .OPERATOR
	local file
	for file $(>:N=*.[ly])
		.YYPREFIX.$(file:B) := $(>:O=1)
	end

/* Whether the patterns on the left of an operator, if there are any, fit this kind of machine. */
.IS.FOR.HOST. = $(CC.HOSTTYPE:-unknown:N=$(<:/"//G:/ /|/G:-*))

/* hosts :NOOPTIMIZE: sources */
":NOOPTIMIZE:" : .MAKE .OPERATOR
	if "$(.IS.FOR.HOST.)"
		$(>:B:S=.o) : .SPECIAL .UNOPTIMIZED.
	end

.UNOPTIMIZED. : .MAKE .LOCAL
	CCFLAGS := $(CCFLAGS:VP:N!=-O*|$\(CC.OPTIMIZE\))

/* hosts :NOPROTECT: sources, which are compiled without checks of the stack */
":NOPROTECT:" : .MAKE .OPERATOR
	if "$(.IS.FOR.HOST.)" && CC.NOPROTECT
		$(>:B:S=.o) : .SPECIAL CCFLAGS+=$(CC.NOPROTECT:@Q)
	end

/* :cc: sources, which are C although CC is a compiler of C++ */
":cc:" : .MAKE .OPERATOR
	$(>:B:S=.o) : .SPECIAL CC=$(cc:@Q)

/* Compilers put constant data in read-only memory by themselves. */
":READONLY:" : .MAKE .OPERATOR .NULL

.SOURCES.INIT. : .MAKE .VIRTUAL .FORCE
	local home
	if "$(-debug-symbols)"
		CCFLAGS := $(CCFLAGS:VP:N!=-O*|$\(CC.OPTIMIZE\)) $(CC.DEBUG)
	end
	if "$(-shared)" && ! "$(.IS.SHARED.)"
		CCFLAGS += $$(CC.DLL)
	end
	if "$(-profile)$(-threads)"
		CCFLAGS += $(-profile:+-pg) $(-threads:+-pthread)
	end
	/* INSTRUMENT_name = root=VARIABLE tells the tool in that variable where it is installed. */
	if "$(-instrument)"
		home := $(INSTRUMENT_$(-instrument:O=1:B):N=root=*:/root=//)
		CC := $(home:+$$(home)=$$(PATH:/:/ /G:X=$$(-instrument:O=1):P=X:O=1:D)) $(-instrument) $(CC)
	end
	.GIVEN.CCFLAGS. := $(CCFLAGS:VP)
	if "$(CCFLAGS:VP:N=-g|$\(CC.DEBUG\))"
		_BLD_DEBUG == 1
	end
