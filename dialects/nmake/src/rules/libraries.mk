/*
 * The base rules: the libraries that are made here.
 */

/* Whether CCFLAGS asks for code that a shared library can hold. */
.IS.SHARED. = $(CCFLAGS:VP:N=$\(CC.DLL\)|$\(CC.DLLBIG\)|-D_BLD_DLL)

/* An archive that is for debugging or profiling has that in its name, so that it can stand beside the plain one. */
CC.LIB.TYPE = $(-lib-type:+$$(.LIB.TYPE.))

.LIB.TYPE. : .FUNCTION
	local flags
	flags := $(CCFLAGS:VP)
	flags := $(flags) $(-profile:+-pg)
	if "$(-instrument)"
		return -$(-instrument:O=1:B:F=%.3s)
	elif "$(flags:N=-p|-pg)"
		return $(flags:N=-p|-pg:O=1)
	elif "$(-debug-symbols)" || "$(flags:N=-g)" && ! "$(flags:N=-O*)"
		return -g
	end

.LIB.NAME. : .FUNCTION
	return $(.ARCHIVE.$(%:O=1):-lib$(%:O=1)$$(CC.LIB.TYPE).a)

.DLL.NAME. : .FUNCTION
	return lib$(%:O=1)$(CC.SUFFIX.SHARED)$(%:O=2:N=[0-9]*:/^/./)

/* name [version] [static] [private] [id=name] [plugin=program] :LIBRARY: sources, and the libraries that it needs */
":LIBRARY:" : .MAKE .OPERATOR
	local name archive macro host
	if name = "$(<:O>1:N=*=*:N!=(id|plugin)=*:O=1)"
		error 3 $(name): :LIBRARY: has no such option in these base rules
	end
	host := $(<:O>1:N=plugin=*:/plugin=//)
	/* A plugin may have the name of a library, even of one that it links. */
	name := $(host)$(<:O=1)
	archive := $(.LIB.NAME. $(name))
	macro := $(<:O>1:N=id=*:/id=//:-$$(<:O=1))
	macro := _BLD_$(macro:F=%(identifier)s)
	.ARCHIVE.$(name) := $(archive)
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
	$(.DEFAULT.INSTALL. $(name).req)

/* name :REQUIRE: libraries, which -lname then stands for, here and once it is installed. */
":REQUIRE:" : .MAKE .OPERATOR
	local name needs
	needs := $(>:N=[-+]l*) $(>:N!=[-+]l*|*.*:/^/-l/)
	$(needs) : .SPECIAL .DONTCARE .ARCHIVE
	for name $(<)
		.MAPPED. += $(name)
		.NEEDS.$(name) += $(needs)
	end

/* name.req lists what must be linked with a library. It is installed as lib/name. */
.DO.REQUIRED : .USE
	echo "" $("$(<:B:I=$(.LIBRARIES.):/^/-l/) $(.FOUND. $(.NEEDS.$(<:B)))":U) > $(<)

.FOUND. : .FUNCTION
	local library found
	for library $(%)
		if "$(.LIB.NAME. $(library:/..//):A=.TARGET)" || "$(library:T=F)"
			found += $(library)
		end
	end
	return $(found:U)

/* Programs link the archives that a library needs. Nobody else would do so for a plugin. */
.PLUGIN. : .ATTRIBUTE

.SHARED.o : .USE (LDSHARED) (LDFLAGS)
	$(LDSHARED) $(LDFLAGS) $(CC.SHARED) -o $(<) $(CC.LIB.ALL) $(*:VQ:O=1) $(CC.LIB.UNDEF) $(.ORIGIN.FLAGS.)$(.LIBRARY.DIRS.:Q:/^/-L/) $(*:VQ:O>1:N!=$(<:A!=.PLUGIN.:+*.a))

.LIBRARIES.INIT. : .MAKE .VIRTUAL .FORCE
	local name base archive shared
	for name $(.MAPPED.:U) $(.LIBRARIES.:U)
		(.NEEDS.$(name)) : .PARAMETER
		$(name).req : .DO.REQUIRED (.NEEDS.$(name))
		.PRODUCTS. += $(name).req
	end
	for name $(.MAPPED.:I!=$(.LIBRARIES.))
		$(LIBDIR)/lib/$(name) :INSTALL: $(name).req
	end
	for name $(.LIBRARIES.:U)
		.NEEDS.$(name) += $(LDLIBRARIES:N=[-+]l*:N!=?l$(name))
		archive := $(.ARCHIVE.$(name))
		$(archive) : .INSERT .REQUIRED.$(name).
		.REQUIRED.$(name). : .VIRTUAL .IGNORE $(name).req
		base := $(.BASE.$(name))
		shared =
		if "$(.IS.SHARED.)" && ! "$(.STATIC.$(name))" && ! "$(-static-link)"
			shared := $(.DLL.NAME. $(base) $(.VERSION.$(name)))
			$(shared) : .COMMAND $(archive) $(.NEEDS.$(name)) .SHARED.o $(.HOST.$(name):+.PLUGIN.)
			$(base:A=.VIRTUAL) .ALL : $(shared)
			.LINKS.$(shared) := $("lib$(base)$(CC.SUFFIX.SHARED)":N!=$(shared))
			.SHARED. += $(shared)
			.PRODUCTS. += $(shared)
		end
		if "$(.INSTALL.$(archive):V)" != "."
			$(LIBDIR)/lib/$(name) :INSTALL: $(name).req
			$(DLLDIR) :INSTALLDIR: $(shared)
		elif "$(.HOST.$(name))" && ! "$(.PRIVATE.$(name))"
			$(DLLDIR)/$(.HOST.$(name)) :INSTALLDIR: $(shared)
		end
	end
