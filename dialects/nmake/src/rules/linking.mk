/*
 * The base rules: finding the file for -lname and +lname, and the libraries that it needs.
 */

.SOURCE.%.ARCHIVE : .FORCE . $$(*.SOURCE.a) $$(*.SOURCE)

/* The first directory that has one of these files decides. */
.LOOK.UP. : .FUNCTION
	local directory file
	for directory $(*.SOURCE.%.ARCHIVE)
		if file = "$(directory:X=$(%):P=X:O=1)"
			return $(file)
		end
	end

.BIND.-l% .BIND.+l% : .FUNCTION
	local name file typed
	name := $(%:/..//)
	if file = "$("$(.ARCHIVE.$(name)) lib$(name).a":A=.TARGET:O=1)"
		return $(file)
	end
	typed := $(CC.LIB.TYPE:/.*/lib$(name)&.a/)
	if "$(%)" == "+*" || "$(-static-link)"
		file := $(.LOOK.UP. $(typed) lib$(name).a)
	end
	if ! file && ! ( file = "$(.LOOK.UP. $(typed) lib$(name)$(CC.SUFFIX.SHARED) lib$(name).a)" )
		if "$(%)" == "+*"
			return $(%:/+/-/)
		end
		/* The linker may know of more directories. */
		return $(%:A!=.DONTCARE:/^/+ /)
	end
	if "$(%)" == "+*" && file != "*.a"
		return $(%:/+/-/)
	end
	if file == "*.a" && ( "$(%)" == "+*" || "$(-static-link)" || ! "$(CC.STDLIB:I=$(file:D))" || "$(file:B:S:I=$(typed))" )
		return $(file)
	end
	return - $(file)

/* A list without the library itself says that this system needs none. */
.REQUIRE.-l% .REQUIRE.+l% : .FUNCTION
	local name file needs library list
	name := $(%:/..//)
	if "$(.LIBRARIES.:I=$(name))"
		needs := -l$(name) $(.NEEDS.$(name))
	elif "$(.MAPPED.:I=$(name))"
		needs := $(.NEEDS.$(name))
	elif file = "$(*.SOURCE.%.ARCHIVE:I!=$(CC.STDLIB):X=$(name).req lib/$(name):P=X:T=FR:O=1)"
		needs := $(file:T=I:N=[-+]l*)
	else
		return
	end
	list := $(needs:N=?l$(name):O=1:?$$(%)??)
	for library $(needs:N!=?l$(name))
		/* The system's libraries stay shared. */
		if "$(%)" == "+*" && "$(-all-static)" && "$(.LOOK.UP. lib$(library:/..//).a:D:I!=$(CC.STDLIB))"
			library := $(library:/^-/+/)
		end
		list += $(library)
	end
	return $(list:--)

.LINKING.INIT. : .MAKE .VIRTUAL .FORCE
	.SOURCE.a : $(LDFLAGS:N=-L?*:/-L//) $(LIBDIR) $(.PACKAGE.DIRS.) $(CC.STDLIB)
	$(LDLIBRARIES:N=[-+]l*) : .ARCHIVE .MULTIPLE
