/*
 * The base rules: where headers are searched for, and telling the compiler where they were found.
 */

.SOURCE.%.LCL.INCLUDE : .FORCE . $$(*.SOURCE.c) $$(*.SOURCE) $$(*.SOURCE.h)
.SOURCE.%.STD.INCLUDE : .FORCE . $$(*.SOURCE.h)
.SOURCE.%.SCAN.f : . $$(*.SOURCE.f) $$(*.SOURCE)
.SOURCE.%.SCAN.r : . $$(*.SOURCE.r) $$(*.SOURCE)
.SOURCE.%.SCAN.m4 : . $$(*.SOURCE.m4) $$(*.SOURCE)
.SOURCE.%.SCAN.mk : . $$(*.SOURCE.mk) $$(*.SOURCE)

/* The directories that the current target's headers are in, in the order of the search. */
.HEADER.DIRS. = $(*.SOURCE.%.LCL.INCLUDE:VQ:I=$(!:A=.LCL.INCLUDE|.STD.INCLUDE:P=D:U:Q):I!=$(.KNOWN.DIRS.))
.NEAR.DIRS. = $(!:A=.NEAR.INCLUDE:P=D:I!=$(*.VIEW):Q)

CCFLAGS &= $$(.HEADER.FLAGS.) $$(&:T=D)
.HEADER.FLAGS. = $(.HEADER.DIRS.:/^/-I/)

/* $(.INCLUDE. language flag) gives the same flags for a strategy that a makefile defines. */
.INCLUDE. : .FUNCTION
	local ( language flag ... ) $(%)
	return $(*.SOURCE.%.SCAN.$(language):I=$(!!:I!=$(**):P=D):C%^%$(flag)%)

/* Where a compiler looks first, and would find files of a lower view that a higher one hides. */
.HIDDEN.DIRS. = $(!:A!=.STD.INCLUDE:P=L*:I!=$(!:P=A):N!=*/$(>:B:S):D:I=$(!:P=A:D))

/* $(.VIEW.FLAGS. hidden directories) keeps the compiler from the hidden files there. */
.VIEW.FLAGS. : .FUNCTION
	local file hidden flags
	if "$(.VIEWS.ARE.MERGED.)" || "$(CCFLAGS:VP:N=-I-)"
		return
	elif CC.INCLUDE.SPLIT && "$(-separate-include)"
		/* With -I- it looks beside no file, and takes the directories before that only for names in quotes. */
		flags := $(!!:P=S:D:I!=$(*.SOURCE.%.LCL.INCLUDE)) $(*.SOURCE.%.LCL.INCLUDE:I=$(!!:P=D)) $(!!:A!=.STD.INCLUDE:D)
		return $(flags:U:I!=$(CC.STDINCLUDE):Q:/^/-I/) $(CC.INCLUDE.SPLIT) $(CCFLAGS:VP:N=-I?*)
	elif ! CC.INCLUDE.REMAP
		error $(-native-pp:-3) $(<<): $(CC) would take headers from $(%) that a higher view hides
		return
	end
	for file $(!!:VQ)
		for hidden $(file:@P=L*:O>1)
			flags += $(CC.INCLUDE.REMAP) $("$(hidden);$(file)":@Q)
		end
	end
	return $(flags)

.FLAGS.IN.VIEWS. = $(.NEAR.DIRS.:/^/-I/) $(.HIDDEN.DIRS.:@?$$(.VIEW.FLAGS. $$(.HIDDEN.DIRS.))??) $(.HEADER.DIRS.:/^/-I/)

.HEADERS.INIT. : .MAKE .VIRTUAL .FORCE
	local given
	given := $(.GIVEN.CCFLAGS.:N=-I?*:N!=-I-:/-I//)
	.KNOWN.DIRS. := $(CC.STDINCLUDE) $(given)
	.SOURCE.h : $(given) $(*.SOURCE.c) $(*.SOURCE) $(.PACKAGE.HEADERS.) $(INCLUDEDIR) $(INSTALLROOT)/include $(CC.STDINCLUDE)
	if "$(*.VIEW:O=2)"
		.HEADER.FLAGS. = $(.FLAGS.IN.VIEWS.:N=?*)
	end

/* --ancestor adds ../lib, ../include, ../../lib and so on. */
.ANCESTORS.INIT. : .MAKE .VIRTUAL .FORCE
	local depth above list word
	let depth = $(-ancestor:-0)
	while depth > 0
		above := $(above)../
		for word $(-ancestor-source) .SOURCE.a lib .SOURCE.h include
			if word == ".SOURCE*"
				list := $(word)
			else
				$(list) : $(above)$(word)
			end
		end
		let depth = depth - 1
	end
