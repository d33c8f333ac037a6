/*
 * The base rules: packages, which are headers and a library that are installed together.
 */

.PACKAGE.ROOT. : .FUNCTION
	local roots
	roots := $(INSTALLROOT) $(PATH:/:/ /G:N=/*:D) /usr/local /usr /opt/$(%)
	return $(PACKAGE_$(%):-$$(roots:X=include/$(%) lib/lib$(%).a lib/lib$(%)$(CC.SUFFIX.SHARED):P=X:O=1:D:D))

/* $(PACKAGES a b), or with && || and ! between the names, is 1 if those packages or libraries are there, else 0. */
PACKAGES : .FUNCTION
	local word test
	for word $(%:/[()!]/ & /G)
		if word == "[A-Za-z_]*"
			word := $("$(.PACKAGE.ROOT. $(word)) $(CC.STDLIB:X=lib$(word).a lib$(word)$(CC.SUFFIX.SHARED):P=X)":O=1:?1?0?)
		end
		if word == "[01(!]" && "$(test:O=N)" == "[01)]"
			test += &&
		end
		test += $(word)
	end
	return $(test|"1":E)

/* [tools] :PACKAGE_INIT: sources, each of a program that is needed to build a package. The tools are in BINDIR already. */
":PACKAGE_INIT:" : .MAKE .OPERATOR
	local file
	.TOOLS.AT.HAND. += $(<)
	for file $(>)
		$(file:@B:@Q) :: $(file:@Q)
	end

/* :PACKAGE: name[:option]... where the options static, dynamic, order, noinstall, nolibrary and a date count */
":PACKAGE:" : .MAKE .OPERATOR
	local word name date kind=-l may_install=1
	for word $(>)
		name := $(word:/:.*//)
		if word == "-"
			may_install = 0
		elif word == "?(-)?(-)?(:)static"
			kind = +l
		elif word == "--?*"
			set $(word:@Q)
		elif word == "[-+]l*"
			.PACKAGE.LIBRARIES. += $(word)
		elif word == "[A-Za-z_]*" && word != "*:(order|command|prereq)" && name != "*=*" && "$(_PACKAGE_$(name))" != "0"
			if ! .PACKAGES. && may_install && word != "*:noinstall*" && INCLUDEDIR == '$$(INSTALLROOT)/include'
				INCLUDEDIR := $(INCLUDEDIR:V)/$(name)
			end
			.PACKAGES. += $(name)
			if word != "*:nolibrary*"
				.PACKAGE.LIBRARIES. += $(word:N=*\:static*:?+l?$(kind)?)$(name)
			end
			eval
			_PACKAGE_$(name) == 1
			end
			if date = "$(word:/:/ /G:N=+([0-9]):O=1)"
				eval
				_API_$(name) == $(date)
				end
			end
			include - + pkg-$(name).mk
		end
	end

.PACKAGES.INIT. : .MAKE .VIRTUAL .FORCE
	local name headers found
	for name $(.PACKAGES.:I!=$(.LIBRARIES.))
		found := $(.PACKAGE.ROOT. $(name))
		headers := $(PACKAGE_$(name)_INCLUDE:-$$(found:X=include/$(name) include:P=X))
		.PACKAGE.HEADERS. += $(headers:I!=$(CC.STDINCLUDE))
		.PACKAGE.DIRS. += $(PACKAGE_$(name)_LIB:-$$(found:X=lib:P=X))
	end
	/* The programs of a package link its library by name, and the library does not link itself. */
	found := $(.PACKAGE.LIBRARIES.:N!=?l($(.LIBRARIES.:/ /|/G)):U)
	$(found) : .SPECIAL .DONTCARE .ARCHIVE .MULTIPLE
	LDLIBRARIES += $(found)
	if .PACKAGES.
		CATALOG := $(CATALOG|ID:-$$(PWD:B))
		eval
		ERROR_CATALOG == $(ERROR_CATALOG:-"$(CATALOG)")
		USAGE_LICENSE == $(USAGE_LICENSE:-"[--catalog?$(CATALOG)]")
		end
	end
