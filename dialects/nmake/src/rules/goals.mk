/*
 * The base rules: the common actions, and what is settled once all makefiles are read.
 */

.ALL .INSTALL .TEST : .VIRTUAL .ONOBJECT
.INSTALL : .CHECK.INSTALLROOT. .ALL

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
	.FILES. += $(>:V:N!=$(.OPTION.OR.SCOPE.)|*$*)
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
			.FILES. += $(name:B:S=.tst)
		end
	end

/* Takes all that exists as up to date. */
.BELIEVE : .MAKE .VIRTUAL .FORCE .ONOBJECT
	set accept
	make .ALL

.DO.NOTHING : .VIRTUAL .ONOBJECT .NULL

/* These cover the directories of :MAKE: by themselves. */
.MANIFEST.ACTIONS. = list.manifest|list.package.local|list.package.source|list.source.tgz|official
.DISTRIBUTION.ACTIONS. = cpio|ctags|lint|pax|print|save|shar|tar|tarball|tgz

.MAIN.TARGET. = $(~.MAIN:N!=.[A-Z]*:O=1:B:S:-$$(PWD:B))
.SOURCES. = $(.FILES.:N=*.(c|C|cc|cpp|cxx|c++|h|hh|hpp|hxx|f|F|r|R|l|y|s|S):U)

.MAKEINIT : .MAKE .VIRTUAL .FORCE
	local goal goals action
	make .OPTIONS.INIT. .PROBE.INIT .TARGETS.INIT. .PACKAGES.INIT. .SOURCES.INIT. .ANCESTORS.INIT. .HEADERS.INIT.
	make .LINKING.INIT. .LIBRARIES.INIT. .INSTALL.INIT. .DIRECTORIES.INIT. .VARIANTS.INIT.
	.TEST : $("check":A=.TARGET)
	if "$(~.ARGS:V:N=list.*|.LIST.*|.PRINT.MANIFEST.|official|$(.DISTRIBUTION.ACTIONS.))"
		include "(base rules)/lists.mk" "(base rules)/distribution.mk"
	end
	/* A goal that no makefile defines may be a common action: install means .INSTALL. */
	for goal $(~.ARGS:V)
		action := $(goal:V:N=+([a-z.]):A!=.TARGET:/^/./:F=%(upper)s:A=.ONOBJECT|.TARGET:A!=.ATTRIBUTE)
		goals += $(action|goal:V:@Q)
	end
	.ARGS : .CLEAR $(goals:V)
