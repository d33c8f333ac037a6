/*
 * The base rules: scripts for the shell and for Perl.
 */

.SUFFIX.SCRIPT. = .sh .pl

.MAKE.EXECUTABLE. = $(SILENT) test -w $(<:VQ) -a -x $(<:VQ) || $(CHMOD) u+w,+x $(<:VQ)

/* The state variables that a script uses are set at its top, after a first line that chooses the shell. */
.DO.SCRIPT.sh : .USE .COMMAND
	$(&:T=E:@?$$(@.SCRIPT.WITH.STATE.)?$$(CP) $$(*:VQ:O=1) $$(<:VQ)?)
	$(.MAKE.EXECUTABLE.)

.SCRIPT.WITH.STATE. : .USE
	{
	$(SED) -n '1{/^#!/p;/^:/p;}' $(*:VQ:O=1)
	cat <<'!'
	$(&:T=E)
	!
	$(SED) '1{/^#!/d;}' $(*:VQ:O=1)
	} > $(<:VQ)

.DO.SCRIPT.pl : .USE .COMMAND (PERL)
	{
	$(SED) 1q $(*:VQ:O=1) | $(GREP) '^#!' > /dev/null || echo '#!'$(PERL:N=/*:-/usr/bin/env $$(PERL):@Q)
	cat $(*:VQ:O=1)
	} > $(<:VQ)
	$(.MAKE.EXECUTABLE.)

% : %.sh .COMMAND
	$(@.DO.SCRIPT.sh)

% : %.pl .COMMAND (PERL)
	$(@.DO.SCRIPT.pl)
