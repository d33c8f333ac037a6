/*
 * The base rules: the actions that list files.
 */

.LIST.GENERATED .LIST.INSTALL .LIST.INSTALLED .LIST.MANIFEST .LIST.SOURCE.TGZ .LIST.PACKAGE.BINARY \
	.LIST.PACKAGE.LOCAL .LIST.PACKAGE.RUNTIME .LIST.PACKAGE.SOURCE .PRINT.MANIFEST. : .MAKE .VIRTUAL .FORCE .ONOBJECT

/*
 * The sources, by their names in the top view. Only a dry run finds all headers, and since that leaves
 * targets marked as made, it is a run of its own. A prefix tells its list from what the makefile prints.
 */
.MANIFEST. = $(.DRY.RUN.:N=source//*:C,^source//,,:H=U)

.DRY.RUN. : .FUNCTIONAL .VIRTUAL .FORCE .ALWAYS
	set -
	$(.NESTED.MAKE.) --noexec --silent $(=) .TOP.=$(PWD:@Q) .PRINT.MANIFEST.

.PRINT.MANIFEST. :
	local file
	$(~.MAKEFILES:VQN) : .SCAN.mk
	make $(~.MAKEFILES:VQN) $(~.ALL:VQN:N!=.RECURSE) $(.INSTALLED.)
	for file $(.FILES.) $(...:VQ:N!=\(*|.[A-Z]*)
		$(.PRINT.SOURCE. $(file:@Q))
	end

.PRINT.SOURCE. : .FUNCTION
	local file path entry
	for file $(%)
	end
	if ! "$(file:@A=.BOUND)" && ! "$(%:I=$(.FILES.))" || ! ( path = "$(%:T=F)" ) || "$(%:T=G)" || "$(file:@A=.VIRTUAL|.ARCHIVE)"
		return
	end
	/* What other makefiles have installed is no source. */
	if ! "$(%:I=$(.FILES.))"
		if path == "*.(req|so|dylib)" || "$(path:@D:@P=A)" == '$(LIBDIR:@P=A)/lib'
			return
		elif "$(INSTALLROOT:@P=R=$(path:@P=A))" != "../*" && "$(INSTALLROOT:@P=R=$(PWD))" == "..|../*"
			return
		end
	end
	/* The path from the directory of its view, and then from where the first run was started. */
	path := $(file:@P=V:@P=R=$(path:@P=A))
	path := $(.TOP.:@P=R=$(PWD)/$(path))
	if path == "..|../*"
		return
	elif ! "$(%:T=FD)"
		$(.PRINT.LINES. .AS.ANSWER. $(path:@$(-select:-N=*):@Q))
	elif "$(%:I=$(.FILES.))"
		for entry $(file:L=*)
			.FILES. += $(%)/$(entry:@Q)
			$(.PRINT.SOURCE. $(%)/$(entry:@Q))
		end
	end

/* $(.PRINT.LINES. text files) prints the text for each, with $(file) as its name. */
.PRINT.LINES. : .FUNCTION
	local file
	for file $(%:O>1)
		print -- $($(%:O=1))
	end

/* The ;;;path;name lines are a list of files for the pax of the AST tools. */
.AS.NAME. = $(file)
.AS.ANSWER. = source//$(file:@Q)
.AS.MEMBER. = ;;;$(file);$(file)
.AS.SOURCE. = ;;;$(file:@P=L!);$(file)
.AS.INSTALLED. = $(INSTALLROOT:@P=R=$(file:@P=A))
.AS.BINARY. = ;;;$(file:@P=A);$(.AS.INSTALLED.)
.IF.EXISTS. : .FUNCTION
	local file files
	for file $(%)
		files += $(file:@P=X:@Q)
	end
	return $(files)

/* Each installed file, after its directory. */
.INSTALLED.TREE. : .FUNCTION
	local file paths
	for file $(.INSTALL.ORDER.)
		paths += $(file:@D:@Q) $(file:@Q)
	end
	return $(paths:U:I!=$(INSTALLROOT))

.LIST.INSTALL :
	$(.PRINT.LINES. .AS.INSTALLED. $(.INSTALLED.TREE.))

.LIST.INSTALLED :
	$(.PRINT.LINES. .AS.INSTALLED. $(.IF.EXISTS. $(.INSTALLED.TREE.)))

.LIST.GENERATED : .FIND.GENERATED.
	$(.PRINT.LINES. .AS.NAME. $(.INSTALLED.FILES.) $(.GENERATED.))

.LIST.MANIFEST :
	$(.PRINT.LINES. .AS.NAME. $(.MANIFEST.))

.LIST.SOURCE.TGZ :
	$(.PRINT.LINES. .AS.MEMBER. $(.MANIFEST.))

.LIST.PACKAGE.SOURCE :
	$(.PRINT.LINES. .AS.SOURCE. $(.MANIFEST.))

/* The sources that the top view has. */
.LIST.PACKAGE.LOCAL :
	$(.PRINT.LINES. .AS.SOURCE. $(.IF.EXISTS. $(.MANIFEST.)))

.LIST.PACKAGE.BINARY :
	$(.PRINT.LINES. .AS.BINARY. $(.INSTALLED.TREE.) $(BINDIR:X=$(.TOOLS.AT.HAND.):P=X))

/* What it takes to run the programs, but not to build others. */
.LIST.PACKAGE.RUNTIME :
	$(.PRINT.LINES. .AS.BINARY. $(.INSTALLED.TREE.:N!=*.a|$(INCLUDEDIR)?(/*)|$(LIBDIR)/lib?(/*)))

/* The functions that the archives define. */
.LIST.SYMBOLS : .VIRTUAL .FORCE .ONOBJECT $$(.ARCHIVES.)
	$(*:@?$$(NM) $$(*:VQ) | $$(SED) -n 's/.* T //p' | $$(SORT) -u??)
