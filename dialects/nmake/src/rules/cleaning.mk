/*
 * The base rules: clean and clobber.
 */

/* $(.IS.FILE. file) leaves its atom unbound, so that a later goal finds the file missing. */
.IS.FILE. : .FUNCTION
	local file
	for file $(%)
		if "$(file:@P=X)" && ! "$(%:T=FD)"
			.UNBIND : $(%)
			return 1
		end
	end

/*
 * .GENERATED. is the files in and under this directory that earlier runs have made, other than by
 * installing. Those that :: would overwrite count even without a record. .INTERMEDIATE. is those that
 * are no program or archive.
 */
.FIND.GENERATED. : .MAKE .VIRTUAL .FORCE
	local file files
	files := $(...:VQ:N=\(\)*:T=U) $(.PRODUCTS.)
	for file $(files:I!=$(.INSTALLED.) $(.KEPT.))
		if file != "/*|../*" && "$(.IS.FILE. $(file:@Q))" && ! "$(.GENERATED.$(file:@Q))"
			.GENERATED.$(file:@Q) = 1
			.GENERATED. += $(file:@Q)
			.INTERMEDIATE. += $(file:@A!=.COMMAND|.ARCHIVE:@N!=$(-clean-ignore):@Q)
		end
	end

.CLEAN : .VIRTUAL .FORCE .ONOBJECT .FIND.GENERATED.
	$(.INTERMEDIATE.:K=$(IGNORE) $(RM) $(RMFLAGS))

/* The whole of .mamake goes, unless this run has more to do, or it has another makefile's state or saved edits. */
.STATE.TO.KEEP. = $(".mamake":L^!=nmake-*|edited:N=.mamake/*:I!=$(MAKESTATE))
.STATE.FILES. = $("$(~.ARGS) $(.STATE.TO.KEEP.)":N=?*:@?$$(MAKESTATE)?.mamake $$(MAKESTATE:N!=.mamake/*)?)

.CLOBBER : .VIRTUAL .FORCE .ONOBJECT .NOSTATEFILE .FIND.GENERATED.
	$("$(.GENERATED.) $(.CLOBBER.:P=X:Q) $(.STATE.FILES.:P=X:Q)":K=$(IGNORE) $(RM) $(RMFLAGS) -r)$(.VARIANTS.:P=X:@/.*/$("\n")$(IGNORE) rmdir &/)

.CLOBBER.INSTALL : .VIRTUAL .FORCE .ONOBJECT
	$(.INSTALLED.FILES.:K=$(IGNORE) $(RM) $(RMFLAGS) -r)

/* A directory that was installed as a whole may have got other files since. */
.INSTALLED.FILES. : .FUNCTION
	local file files
	for file $(.INSTALL.ORDER.)
		if "$(.IS.FILE. $(file:@Q))"
			files += $(file:@Q)
		end
	end
	return $(files)

.NOSTATEFILE : .MAKE .VIRTUAL .FORCE
	set nowritestate
