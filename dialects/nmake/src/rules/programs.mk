/*
 * The base rules: programs, archives and scripts, by the :: operator.
 */

/* A library that is named twice goes where it is named last. */
.LINK.INPUTS. = $(*:H=O:U:H=O)
.LIBRARY.DIRS. = $(*.SOURCE.a:I=$(*:N=-l*:P=D):I!=$(CC.STDLIB):P=A)
/* The linker takes from an archive what a shared library lacks only if it keeps that library. */
.KEEP.SHARED. = $(*:N=*.a:@? $$(CC.LD.RECORD)??)
.LIBRARY.FLAGS. = $(.LIBRARY.DIRS.:C%.*%-L& $(CC.LD.RUNPATH)&%:@C%.$%&$(.KEEP.SHARED.)%)
CCLDFLAGS &= $$(CCFLAGS:N!=-[DIU]*) $$(LDFLAGS) $$(.LIBRARY.FLAGS.)

.COMMAND.o : .USE .COMMAND (CCLD) (CCFLAGS) (CCLDFLAGS) (LDFLAGS) $$(LDLIBRARIES)
	$(CCLD) $(CCLDFLAGS) -o $(<) $(.LINK.INPUTS.)

.OBJECT.o : .USE (LD) (LDFLAGS)
	$(LD) -r $(LDFLAGS) -o $(<) $(*)

/*
 * Only the members that have changed are put in, and their files are then removed. The state knows
 * what the archive holds. If all members are at hand, it is made anew.
 */
.ARCHIVE.o : .USE .ARCHIVE (AR) (ARFLAGS)
	$(.ARCHIVE.COMMANDS.)

.ARCHIVE.COMMANDS. : .FUNCTION
	local lines gone spent
	if .AR.RETAIN
		lines := $(RM) $(RMFLAGS) $(<<)
	elif "$(>>:O)" == "$(**:O)"
		lines := $(<<:P=X:/.*/$(RM) $(RMFLAGS) &/)
	else
		gone := $(*()$(<<):I!=$(**:P=U):B:S)
		lines := $(^^:/.*/$(CP) & $(<<)/)$(^^:@?$$("\n")??)$(gone:K=$(AR) d $(<<))
	end
	if ! .AR.RETAIN
		spent := $(>>:T=G:P=L:A!=.TERMINAL)
	end
	return $(lines:@?$$(lines)$$("\n")??)$(>>:K=$(AR) $(ARFLAGS) $(<<))$("\n")$(RANLIB) $(<<)$("\n")$(spent:K=$(RM) $(RMFLAGS))

/* The state variables that a script uses are set at its top, after any #! line. */
.DO.SCRIPT : .USE .COMMAND
	$(&:T=E:@?$$(@.SCRIPT.WITH.STATE.)?$$(CP) $$(*:O=1) $$(<)?)
	$(CHMOD) u+w,+x $(<)

.SCRIPT.WITH.STATE. : .USE
	{
	$(SED) -n '1{/^#!/p;}' $(*:O=1)
	cat <<'!'
	$(&:T=E)
	!
	$(SED) '1{/^#!/d;}' $(*:O=1)
	} > $(<)

% : %.c (CC) (CCFLAGS) (LDFLAGS) $$(LDLIBRARIES) .COMMAND
	$(CC) $(CCFLAGS) $(LDFLAGS)$(.LIBRARY.FLAGS.:@/./ &/) -o $(<) $(.LINK.INPUTS.)

for .S. $(.SUFFIX.C)
	% : %$(.S.) (CXX) (CCFLAGS) (LDFLAGS) $$(LDLIBRARIES) .COMMAND
		$(CXX) $(CCFLAGS) $(LDFLAGS)$(.LIBRARY.FLAGS.:@/./ &/) -o $(<) $(.LINK.INPUTS.)
end

% : %.sh .COMMAND
	$(@.DO.SCRIPT)

.NO.FILE. = *=*|*$*

/* target :: sources, libraries, assignments and options */
"::" : .MAKE .OPERATOR
	local item words files objects inputs scopes others
	if "$(<:O=2)"
		error 3 $(<:O=2): only one target expected
	end
	if ! "$(<)"
		return
	end
	/* Most of a long list is C, which needs no search among the metarules. */
	files := $(>:V:N=*.c:N!=$(.NO.FILE.))
	words := $(>:V:N!=*.c) $(>:V:N=*.c:N=$(.NO.FILE.))
	for item $(files)
		$(item:B:S=.o) : .SPECIAL .IMPLICIT $(item)
	end
	objects := $(files:B:S=.o)
	if "$(words:V:N=*.(C|cc|cpp|cxx|c++))"
		.HAS.CXX. = 1
	end
	for item $(words:V)
		if item == "[-+]l*"
			$(item) : .SPECIAL .ARCHIVE .MULTIPLE
			.NAMED.LIBRARIES. += $(item)
			inputs += $(item)
		elif item == "-L*"
			.SOURCE.a : $(item:/-L//)
		elif item == "-?*"
			scopes += CCFLAGS+=$(item:Q)
		elif item == "[-+]*"
			continue
		elif item == "*=*|\(*\)"
			scopes += $(item:V:Q)
		elif item == "*.(o|a|so|so.[0-9]*)"
			inputs += $(item:V)
		elif item == ".[A-Z]*|*$\(*"
			others += $(item:V)
		elif item == "*.sh"
			others += $(item) .DO.SCRIPT
		elif "$(item:G=%.o)"
			$(item:G=%.o) : .SPECIAL .IMPLICIT $(item)
			objects += $(item:G=%.o)
		elif item == "*.[1-9]"
			.MANUALS. += $(item)
		elif "$(item:G=$(<))"
			others += .IMPLICIT $(item)
		end
	end
	/* The objects go in the order of their sources, and before the libraries. */
	if "$(objects:O)" != "$(files:O)" || "$(inputs:V:N=*.o)"
		inputs := $(>:V:N!=[-+]*|*=*:G=%.o) $(inputs:V:N!=*.o)
	else
		inputs := $(objects) $(inputs:V)
	end
	if "$(<)" == "*.a"
		others += .ARCHIVE.o
		.ARCHIVES. += $(<)
		inputs := $(inputs:V:N!=[-+]l*)
	elif "$(<)" == "*.o"
		others += .OBJECT.o
	else
		scopes += $(.LIBRARY.MACROS.:/$/=/)
		.PROGRAMS. += $(<)
		/* Until now the name stood for the library. */
		if "$(.LIBRARIES.:I=$(<))"
			$(<) : -VIRTUAL .DELETE lib$(<).a
		end
		if inputs
			others := $(others:V:N!=*.sh|.DO.SCRIPT) .COMMAND.o
		end
	end
	if scopes
		$(objects) : .SPECIAL $(scopes:V)
	end
	eval
	$$(<) : $$(inputs:V) $$(others:V) $$(scopes:V)
		$(@:V)
	end
	if "$(.INSTALL.$(<:B:S):V)" != "."
		.ALL : $(<)
	end

/* targets :JOINT: prerequisites, where one run of the action makes them all */
":JOINT:" : .MAKE .OPERATOR
	eval
	$$(<:V) : .JOINT $$(>:V)
		$(@:V)
	end

/* variable :COMMAND: prerequisites, whose value is the output of the action */
":COMMAND:" : .MAKE .OPERATOR
	retain $(<)
	eval
	$$(<) : .VIRTUAL .FUNCTIONAL .ALWAYS $$(>:V)
		$(@:V)
	end

":FUNCTION:" : .MAKE .OPERATOR
	eval
	$$(<) : .FUNCTION $$(>:V)
		$(@:V)
	end

/* target :COPY: file */
":COPY:" : .MAKE .OPERATOR
	$(<:V) : .SPECIAL .DO.COPY $(>:V)

.DO.COPY : .USE
	$(.MAKE.DIRECTORY.)$(CMP) $(CMPFLAGS) $(*:O=1) $(<) || { $(RM) $(RMFLAGS) $(<); $(CP) $(*:O=1) $(<); }

/* names :LINK: file */
":LINK:" : .MAKE .OPERATOR
	$(<) : .SPECIAL .DO.LINK $(>)
	.ALL : $(<)
	.LINKS.$(>:B:S) += $(<:N!=*/*)

.DO.LINK : .USE .COMMAND
	$(.MAKE.DIRECTORY.)$(RM) $(RMFLAGS) $(<)
	$(LN) $(*:O=1) $(<)

.MAKE.DIRECTORY. = $(<:N=*/*:D:@?$$(SILENT) test -d $$(<:D) || $$(MKDIR) -p $$(<:D)$$("\n")??)
