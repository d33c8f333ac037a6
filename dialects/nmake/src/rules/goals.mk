/*
 * The base rules: the common actions, and what is settled once all makefiles are read.
 */

.ALL .INSTALL .TEST : .VIRTUAL .ONOBJECT
.INSTALL : .ALL

/* :ALL: [targets], where all is then the main target */
":ALL:" : .MAKE .OPERATOR
	.ALL : $(>:V)
	$(<) : .ALL
	if ! "$(>:V)"
		.MAIN : .CLEAR .ALL
	elif ! "$(~.MAIN:V)"
		.MAIN : .ALL
	end

/* [name] :TEST: prerequisites. With no action, regress runs each name.tst or name.rt. */
":TEST:" : .MAKE .OPERATOR
	local name
	if "$(@:V)"
		let .TESTS. = .TESTS. + 1
		name := test.$(<|.TESTS.)
		eval
		$$(name) : .SPECIAL .VIRTUAL .FORCE $$(>:V)
			$(@:V)
		end
		.TEST : $(name)
	else
		for name $(>:N!=*=*|-*)
			test.$(name:B) : .SPECIAL .VIRTUAL .FORCE $(name:B:S=.tst) $$("$(name:B)":A=.TARGET)
				$(REGRESS) $(REGRESSFLAGS) $(*:O=1) $(*:O=2:P=E)
			.TEST : test.$(name:B)
		end
	end

/* This run has nothing to do. */
":NOTHING:" : .MAKE .OPERATOR
	exit 0

/* These list files for a distribution, which these rules do not make. */
":SAVE:" : .MAKE .OPERATOR .NULL

/* The files in and under this directory that earlier runs have made, other than by installing. */
.GENERATED. = $(...:N=\(\)*:T=U:N!=/*|../*:I!=$(.INSTALLED.):P=X:T!=FD)

.CLEAN : .VIRTUAL .FORCE .ONOBJECT
	$(.GENERATED.:A!=.COMMAND|.ARCHIVE:N!=$(-clean-ignore):Q:K=$(IGNORE) $(RM) $(RMFLAGS))

.CLOBBER : .VIRTUAL .FORCE .ONOBJECT .NOSTATEFILE
	$("$(.GENERATED.) $(.CLOBBER.) $(MAKESTATE)":P=X:Q:K=$(IGNORE) $(RM) $(RMFLAGS))

.CLOBBER.INSTALL : .VIRTUAL .FORCE .ONOBJECT
	$(.INSTALLED.:P=X:T!=FD:Q:K=$(IGNORE) $(RM) $(RMFLAGS))

.LIST.INSTALL : .MAKE .VIRTUAL .FORCE .ONOBJECT
	print $(.INSTALLED.:U:/ /$("\n")/G)

.NOSTATEFILE : .MAKE .VIRTUAL .FORCE
	set nowritestate

.MAKEINIT : .MAKE .VIRTUAL .FORCE
	local goal goals action
	make .PROBE.INIT .PACKAGES.INIT. .SOURCES.INIT. .LIBRARIES.INIT. .INSTALL.INIT. .DIRECTORIES.INIT.
	/* A goal that no makefile defines may be a common action: install means .INSTALL. */
	for goal $(~.ARGS:V)
		action := $(goal:A!=.TARGET:/^/./:F=%(upper)s:A=.ONOBJECT|.TARGET:A!=.ATTRIBUTE)
		goals += $(action|goal:V:Q)
	end
	.ARGS : .CLEAR $(goals:V)
