/*
 * The base rules: the :: operator, which finds out how each source becomes part of its target.
 */

/* These may be listed with a target although it is not made from them. */
.SUFFIX.DATA = .cfg .conf .css .dat .data .def .exp .gif .html .ico .iffe .ign .info .jpg .json .key .lic \
	.man .md .mk .mm .msg .pdf .png .ps .rst .rt .sym .tab .tex .texi .tst .txt .xml
.HEADER.OR.MANUAL. = *.(h|hh|hpp|hxx|H|[1-9]|[1-9][a-z]|[1-9].*)|!(*.*)|?(*/)(CHANGES|COPYING|INSTALL|LICENSE|NEWS|NOTES|README|RELEASE|TODO).*
.OPTION.OR.SCOPE. = [-+]*|*=*

/* An object that one target lists, and one that several do. No archive stands in for the latter. */
.LISTED. .AR.SHARED : .ATTRIBUTE

/* target :: sources, libraries, assignments and options */
"::" : .MAKE .OPERATOR
	local item name made words files objects inputs scopes others direct script unused
	if "$(<:O=2)"
		error 3 $(<:O=2): only one target expected
	end
	words := $(>:V)
	.FILES. += $(words:V:N!=$(.OPTION.OR.SCOPE.)|*$*)
	if ! "$(<)"
		return
	end
	/* Most long lists have only C to compile, which needs no search among the metarules. */
	if ! "$(words:V:N!=*.c|$(.OPTION.OR.SCOPE.)|$(.HEADER.OR.MANUAL.))$(words:V:N=*.c:N=*[=$]*)$(-target-prefix)$(-target-context)"
		files := $(words:V:N=*.c:U)
		words := $(words:V:N!=*.c)
		for item $(files)
			$(item:B:S=.o) : .SPECIAL .IMPLICIT $(item)
		end
		objects := $(files:B:S=.o)
		inputs := $(objects)
	end
	for item $(words:V)
		name := $(item:V:@Q)
		if item == "[-+]l*"
			$(item) : .SPECIAL .ARCHIVE .MULTIPLE
			.NAMED.LIBRARIES. += $(item)
			others += $(item)
		elif item == "-L*"
			.SOURCE.a : $(item:@/-L//:@Q)
		elif item == "-?*"
			scopes += CCFLAGS+=$(name)
		elif item == "[-+]*"
			continue
		elif item == "*=*|\(*\)"
			scopes += $(name:V)
			.STATE : $(name:V:N=+([A-Za-z0-9_])==*:/==.*//)
		elif item == "*.o"
			inputs += $(name:V)
		elif item == "*.(a|so|so.[0-9]*)" || "$(item:V:@S:I=$(CC.SUFFIX.LD) $(-ld-script))"
			others += $(name:V)
		elif item == "*$\(*" || "$(item:N=.[A-Z]*:A=.ATTRIBUTE|.TARGET)"
			direct += $(item:V)
		elif made = "$(item:@G=%.o)"
			made := $(item:N=*:O=2:?$$(made:@Q)?$$(made:Q)?)
			if "$(-target-prefix)" && item == "[!./]*/*"
				made := $(item:@D:@C,/,$(-target-prefix),G:@Q)$(-target-prefix)$(made)
			elif "$(-target-context)" && item == "[!./]*/*"
				made := $(item:@D:@Q)/$(made)
			end
			$(made) : .SPECIAL .IMPLICIT $(name)
			objects += $(made)
			inputs += $(made)
		elif item == "*.[1-9]"
			.MANUALS. += $(name)
			$(.DEFAULT.INSTALL. $(name))
		elif "$(item:@G=$(<:/^["']\(.*\)["']$/\1/))"
			script := .IMPLICIT .COMMAND $(name)
		elif item == "*.(sh|pl)"
			script := $(script:-$$(name) .DO.SCRIPT$$(item:@S))
		elif item != "$(.HEADER.OR.MANUAL.)" && ! "$(item:@S:I=$(.SUFFIX.DATA))"
			unused += $(name)
		end
	end
	if "$(words:V:N=*.(C|cc|cpp|cxx|c++)?(\"))"
		.HAS.CXX. = 1
	elif "$(words:V:N=*.[fFrR]?(\"))"
		.HAS.FORTRAN. = 1
	end
	made := $(inputs:V:A=.LISTED.)
	.REPEATED. += $(made) $(objects:U:O:N!=$(objects:O):+$$(objects))
	$(made) : .AR.SHARED
	$(inputs:V) : .LISTED.
	if "$(<)" == "*.a?(\")"
		inputs := $(inputs:V) $(others:V:N!=[-+]l*) .ARCHIVE.o
		.ARCHIVES. += $(<)
	elif "$(<)" == "*.o?(\")"
		inputs := $(inputs:V) $(others:V) .OBJECT.o
	else
		scopes += $(.LIBRARY.MACROS.:/$/=/)
		.PROGRAMS. += $(<)
		/* Until now the name stood for the library. */
		if "$(.LIBRARIES.:I=$(<))"
			$(<) : -VIRTUAL .DELETE $(.ARCHIVE.$(<))
		end
		if inputs || others && ! script
			inputs := $(inputs:V) $(others:V) .COMMAND.o
		elif script
			inputs := $(script)
		elif ! "$(@:V)$(direct:V)"
			/* With no source, it takes a metarule to make the target. */
			direct = .IMPLICIT .COMMAND
		end
	end
	if "$(@:V)"
		direct += $(unused)
	elif unused
		let .UNUSED. = .UNUSED. + 1
		.UNUSED.$(.UNUSED.). := $(unused)
		.UNUSED.$(.UNUSED.). : .CHECK.UNUSED.
		direct += - .UNUSED.$(.UNUSED.).
	end
	if scopes
		$(objects) : .SPECIAL $(scopes:V)
	end
	eval
	$$(<) : $$(inputs:V) $$(direct:V) $$(scopes:V)
		$(@:V)
	end
	if inputs && ! "$(@:V)"
		.PRODUCTS. += $(objects) $(<)
	end
	for item $(<)
		if "$(.INSTALL.$(item:@B:S:@Q):V)" != "."
			.ALL : $(<)
			$(.DEFAULT.INSTALL. $(<))
		end
	end

/* A source that no metarule knows is in order only if a source includes it, or another rule needs it. */
.CHECK.UNUSED. : .USE .MAKE .VIRTUAL .FORCE .IGNORE
	local file
	for file $($(<))
		if "$(file:@A=.EXISTS|.TARGET)" || "$(...:A=$(file))"
			continue
		elif ! "$(file:@Q:T=F)"
			error 1 $(file): listed with $(<<), but not found
		else
			error 3 $(file): no rule makes this source part of $(<<); if it is no source, list it after a :: with no target
		end
	end

/* Objects are made in the current directory, where two sources of one name would share one. */
.TARGETS.INIT. : .MAKE .VIRTUAL .FORCE
	local object sources
	for object $(.REPEATED.:U)
		sources := $(~$(object):V:N=?(*/)$(object:B).(c|C|cc|cpp|cxx|c++|f|F|r|R|s|S))
		if "$(sources:O=2)" && "$(sources:T=F:U:O=2)" && ! "$(@$(object):V)"
			error 3 $(sources:O=1) and $(sources:O=2) would both become $(object)
		end
	end
