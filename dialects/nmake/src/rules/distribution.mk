/*
 * The base rules: the actions on all sources, as list.manifest finds them.
 */

.CPIO .CTAGS .LINT .OFFICIAL .PAX .PRINT .SAVE .SHAR .TAR .TARBALL .TGZ : .VIRTUAL .FORCE .ONOBJECT

.DISTRIBUTION. = $(PWD:B)$("$(VERSION|.VERSION.$(.LIBRARIES.:O=1))":/"//G:O=1:N!=-|$(VERSION:~1.0):/^/-/)

/* $(.OUTPUT.FILE. suffix) */
.OUTPUT.FILE. : .FUNCTION
	return $(-archive-output:-$$(.DISTRIBUTION.).$$(%):@Q)

/* The paths of the sources. */
.SOURCE.PATHS. : .FUNCTION
	local file paths
	for file $(.MANIFEST.)
		paths += $(file:@P=X:-$$(file:@P=L!):@Q)
	end
	return $(paths)

/* The same for tar, which is told to go to each view. */
.TAR.OPERANDS. : .FUNCTION
	local view file left rest found operands
	left := $(.MANIFEST.)
	for view $(*.VIEW:VQ)
		found =
		rest =
		for file $(left)
			if "$("$(view)/$(file)":@P=X)"
				found += $(file:@Q)
			else
				rest += $(file:@Q)
			end
		end
		if found
			operands += $(view:@N!=.:@P=A:@Q:/^/-C /) $(found)
		end
		left := $(rest)
	end
	return $(operands)

.PAX.VIEWS. = $(*.VIEW:VQ:O>1:P=A:C%.*%-s ,^&/,,%)

.TAR :
	$(TAR) cf$(TARFLAGS) $(.OUTPUT.FILE. tar) $(.TAR.OPERANDS.)

.TGZ :
	$(TAR) czf $(.OUTPUT.FILE. tgz) $(.TAR.OPERANDS.)

/* Like tgz, but all is in one directory. */
.TARBALL :
	mkdir $(tmp).d $(tmp).d/$(.DISTRIBUTION.:@Q)
	$(TAR) cf $(tmp).d/all $(.TAR.OPERANDS.)
	$(TAR) xf $(tmp).d/all -C $(tmp).d/$(.DISTRIBUTION.:@Q)
	$(TAR) czf $(.OUTPUT.FILE. tgz) -C $(tmp).d $(.DISTRIBUTION.:@Q)
	$(RM) $(RMFLAGS) -r $(tmp).d

.PAX :
	$(PAX) -w -f $(.OUTPUT.FILE. pax) $(PAXFLAGS) $(.PAX.VIEWS.) $(.SOURCE.PATHS.)

.SAVE :
	$(PAX) -w -f $(.OUTPUT.FILE. $("":T=R:F=%(%Y%m%d)T)) $(PAXFLAGS) $(.PAX.VIEWS.) $(.SOURCE.PATHS.)

.CPIO :
	printf '%s\n' $(.SOURCE.PATHS.) | $(CPIO) -o $(CPIOFLAGS) > $(.OUTPUT.FILE. cpio)

.SHAR :
	$(SHAR) $(SHARFLAGS) $(.SOURCE.PATHS.) > $(.OUTPUT.FILE. shar)

.PRINT :
	$(PR) $(PRFLAGS) $(.SOURCE.PATHS.) | $(LPR) $(LPRFLAGS)

.CTAGS :
	$(CTAGS) $(CTAGSFLAGS) $(.SOURCE.PATHS.:N=*.(c|C|cc|cpp|cxx|c++|h|hh|hpp|hxx|f|F|l|y)?(\'))

.LINT :
	$(LINT) $(LINTFLAGS) $(.GIVEN.CCFLAGS.:N=-[DIU]*) $(*.SOURCE.h:VQ:I!=$(.KNOWN.DIRS.):P=X:/^/-I/) $(.SOURCE.PATHS.:N=*.c?(\'))

/* Moves the sources of the top view to the next one, and adds their differences to a log there. */
.OFFICIAL :
	$(.OFFICIAL.COMMANDS.)

.OFFICIAL.COMMANDS. : .FUNCTION
	local file lower log lines
	if ! ( lower = "$(*.VIEW:VQ:O=2)" )
		error 3 official: there is no lower view
	end
	log := $(-official-output:@N=/*:@?$$(-official-output:@Q)?$$(lower)/$$(-official-output:@Q)?)
	for file $(.IF.EXISTS. $(.MANIFEST.))
		lines := $(lines:@/.$/&$("\n")/)$(MKDIR) -p $(lower)/$(file:@D:@Q)
		lines := $(lines); $(IGNORE) $(DIFF) -N $(DIFFFLAGS) $(lower)/$(file:@Q) $(file:@Q) >> $(log)
		lines := $(lines); $(MV) $(MVFLAGS) $(file:@Q) $(lower)/$(file:@Q)
	end
	return $(lines)
