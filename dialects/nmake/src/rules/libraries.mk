/*
 * The base rules: libraries, those that are made here and those that are found.
 */

.SOURCE.%.ARCHIVE : .FORCE . $$(*.SOURCE.a) $$(*.SOURCE)

/* Whether CCFLAGS asks for code that a shared library can hold. */
.IS.SHARED. = $(CCFLAGS:VP:N=$\(CC.DLL\)|$\(CC.DLLBIG\)|-D_BLD_DLL)

.LIB.NAME. : .FUNCTION
	return lib$(%:O=1).a

.DLL.NAME. : .FUNCTION
	return lib$(%:O=1)$(CC.SUFFIX.SHARED)$(%:O=2:N=[0-9]*:/^/./)

/* name [version] [static] [private] [id=name] [plugin=program] :LIBRARY: sources, and the libraries that it needs */
":LIBRARY:" : .MAKE .OPERATOR
	local name archive macro host
	host := $(<:O>1:N=plugin=*:/plugin=//)
	/* A plugin may have the name of a library, even of one that it links. */
	name := $(host)$(<:O=1)
	archive := lib$(name).a
	macro := $(<:O>1:N=id=*:/id=//:-$$(<:O=1))
	macro := _BLD_$(macro:F=%(identifier)s)
	.HOST.$(name) := $(host)
	.BASE.$(name) := $(<:O=1)
	.LIBRARIES. += $(name)
	.VERSION.$(name) := $(<:O>1:N=-|[0-9]*:O=1:-1.0)
	.STATIC.$(name) := $(<:O>1:N=static)
	.NEEDS.$(name) += $(>:N=[-+]l*)
	.NAMED.LIBRARIES. += $(>:N=[-+]l*)
	$(.NEEDS.$(name)) : .SPECIAL .DONTCARE .ARCHIVE
	.PRIVATE.$(name) := $(<:O>1:N=private|noinstall)
	if "$(host)$(.PRIVATE.$(name))"
		.INSTALL.$(archive) = .
	end
	if ! "$(<:O=1:A=.TARGET)"
		$(<:O=1) : .VIRTUAL $(archive)
	end
	eval
	$(macro) == 1
	$$(archive) :: $$(>:V:N!=[-+]l*)
		$(@:V)
	end
	.LIBRARY.MACROS. += $(macro)
	.ALL : $(archive)

/* name.req lists what must be linked with a library. It is installed as lib/name. */
.DO.REQUIRED : .USE
	echo "" $("-l$(<:B) $(.FOUND. $(.NEEDS.$(<:B)))":U) > $(<)

.FOUND. : .FUNCTION
	local library found
	for library $(%)
		if "$(library:/^[-+]l\(.*\)/lib\1.a/:A=.TARGET)" || "$(library:T=F)"
			found += $(library)
		end
	end
	return $(found:U)

/* Programs link the archives that a library needs. Nobody else would do so for a plugin. */
.PLUGIN. : .ATTRIBUTE

.SHARED.o : .USE (LDSHARED) (LDFLAGS)
	$(LDSHARED) $(LDFLAGS) $(CC.SHARED) -o $(<) $(CC.LIB.ALL) $(*:O=1) $(CC.LIB.UNDEF) $(.LIBRARY.DIRS.:/^/-L/) $(*:O>1:N!=$(<:A!=.PLUGIN.:+*.a))

/* The file for -lname: the first directory that has one decides. */
.LOOK.UP. : .FUNCTION
	local directory file
	for directory $(*.SOURCE.%.ARCHIVE)
		if file = "$(directory:X=$(%):P=X:O=1)"
			return $(file)
		end
	end

.BIND.-l% .BIND.+l% : .FUNCTION
	local name file
	name := lib$(%:/..//)
	if "$("$(name).a":A=.TARGET)"
		return $(name).a
	end
	if "$(%)" == "+*" || "$(-static-link)"
		file := $(.LOOK.UP. $(name).a)
	end
	if ! file && ! ( file = "$(.LOOK.UP. $(name)$(CC.SUFFIX.SHARED) $(name).a)" )
		if "$(%)" == "+*"
			return $(%:/+/-/)
		end
		/* The linker may know of more directories. */
		return $(%:A!=.DONTCARE:/^/+ /)
	end
	if "$(%)" == "+*" && file != "*.a"
		return $(%:/+/-/)
	end
	if file == "*.a" && ( "$(%)" == "+*" || "$(-static-link)" || ! "$(CC.STDLIB:I=$(file:D))" )
		return $(file)
	end
	return - $(file)

.REQUIRE.-l% .REQUIRE.+l% : .FUNCTION
	local name file
	name := $(%:/..//)
	if "$(.LIBRARIES.:I=$(name))"
		return $(%) $(.NEEDS.$(name))
	end
	if file = "$(*.SOURCE.%.ARCHIVE:I!=$(CC.STDLIB):X=$(name).req lib/$(name):P=X:T=FR:O=1)"
		file := $(file:T=I:N=[-+]l*)
		/* A list without the library itself says that this system needs none. */
		if "$(file:N=?l$(name))" || "$(.LOOK.UP. lib$(name)$(CC.SUFFIX.SHARED) lib$(name).a)"
			return $(%) $(file:N!=?l$(name))
		end
		return $(file:--)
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
	local name roots headers found
	for name $(.PACKAGES.:I!=$(.LIBRARIES.))
		roots := $(PACKAGE_$(name)) $(INSTALLROOT) $(PATH:/:/ /G:N=/*:D) /usr/local /usr /opt/$(name)
		found := $(roots:X=include/$(name) lib/lib$(name).a lib/lib$(name)$(CC.SUFFIX.SHARED):P=X:O=1:D:D)
		found := $(PACKAGE_$(name)|found)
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

.LIBRARIES.INIT. : .MAKE .VIRTUAL .FORCE
	local name base shared
	.SOURCE.a : $(LDFLAGS:N=-L?*:/-L//) $(LIBDIR) $(.PACKAGE.DIRS.) $(CC.STDLIB)
	$(LDLIBRARIES:N=[-+]l*) : .ARCHIVE .MULTIPLE
	for name $(.LIBRARIES.:U)
		.NEEDS.$(name) += $(LDLIBRARIES:N=[-+]l*:N!=?l$(name))
		(.NEEDS.$(name)) : .PARAMETER
		$(name).req : .DO.REQUIRED (.NEEDS.$(name))
		lib$(name).a : .INSERT .REQUIRED.$(name).
		.REQUIRED.$(name). : .VIRTUAL .IGNORE $(name).req
		base := $(.BASE.$(name))
		shared =
		if "$(.IS.SHARED.)" && ! "$(.STATIC.$(name))" && ! "$(-static-link)"
			shared := $(.DLL.NAME. $(base) $(.VERSION.$(name)))
			$(shared) : .COMMAND lib$(name).a $(.NEEDS.$(name)) .SHARED.o $(.HOST.$(name):+.PLUGIN.)
			$(base:A=.VIRTUAL) .ALL : $(shared)
			.LINKS.$(shared) := $("lib$(base)$(CC.SUFFIX.SHARED)":N!=$(shared))
		end
		if "$(.INSTALL.lib$(name).a:V)" != "."
			$(LIBDIR)/lib/$(name) :INSTALL: $(name).req
			$(DLLDIR) :INSTALLDIR: $(shared)
		elif "$(.HOST.$(name))" && ! "$(.PRIVATE.$(name))"
			$(DLLDIR)/$(.HOST.$(name)) :INSTALLDIR: $(shared)
		end
	end
