/*
 * The base rules: their options.
 */

set option=';all-static;b;-;With +lname, link the archives of the libraries that it needs too.'
set option=';ancestor;n;-;Look for lib and include in this many directories above.'
set option=';ancestor-source;s;-;What --ancestor looks for, as pairs of a .SOURCE list and a directory.'
set option=';archive-clean;s;-;Edit operators that select the objects to remove once they are archived.'
set option=';archive-output;s;-;The file that tgz, tar, pax and the like write.'
set option=';cctype;s;-;The compiler to ask for the CC. variables, or - for none.'
set option=';clean-ignore;s;-;Keep the files that match this pattern from clean.'
set option=';clobber;sv;-;Keep no .old copy of the installed files that match this pattern.;pattern:!*'
set option=';compare;b;-;Leave an installed file alone if it is the same.'
set option=';debug-symbols;b;-;Compile for a debugger instead of optimizing.'
set option=';force-shared;b;-;Link again when a shared library changes. These rules always do.'
set option=';instrument;s;-;Run the compiler under this command.'
set option=';ld-script;s;-;The suffixes of sources that go to the linker as they are.'
set option=';lib-type;b;-;Name archives after -g, -p or -pg, and prefer those.'
set option=';link;s;-;Install the files that match this pattern as symbolic links.'
set option=';local-static;b;-;Link the archive of a library that is made here. These rules always do.'
set option=';native-pp;n;-;The level of the message when the compiler would miss a header of the top view.'
set option=';official-output;s;-;The file in the next view to which official adds the differences.'
set option=';prefix-include;b;-;Look for a header beside its includer. The compiler always does.'
set option=';preserve;sv;-;Move the old installed files that match this pattern to ETXTBSY.;pattern:!*'
set option=';profile;b;-;Compile and link for gprof.'
set option=';recurse;s;-;How many directories :MAKE: works on at once, or list, prereqs, only or implicit.'
set option=';recurse-enter;s;-;Print this text before the name of a directory that :MAKE: enters.'
set option=';recurse-leave;s;-;Print this text and the name of a directory that :MAKE: leaves.'
set option=';select;s;-;Edit operators that select the sources for list.manifest and the archives.'
set option=';separate-include;b;-;Give the compiler -I- where a header of the top view hides another.'
set option=';shared;b;-;Make :LIBRARY: build shared libraries too.'
set option=';static-link;b;-;Link archives where there is a choice.'
set option=';strip-symbols;b;-;Strip the programs.'
set option=';threads;b;-;Compile and link with -pthread.'
set option=';variants;sv;-;Let cc- work only on the directories that match this pattern.;pattern:!*'
set option=';view-verify;n;-;The level of the message for a directory of VPATH that is missing.'
set option=';virtual;b;-;Let :MAKE: create a directory that only a lower view has.'

set all-static:=1 cctype:='$$(CC)' compare:=1 lib-type:=1 official-output:=OFFICIAL preserve:='lib*.so.*'
set recurse:=1 separate-include:=1 virtual:=1

for .WORD. $(MAKE_OPTIONS)
	if .WORD. == "[A-Z]*=*"
		eval
		$(.WORD.)
		end
	else
		set $(.WORD.)
	end
end

/* These options were once variables, which still count unless the option is given. */
.OPTIONS.INIT. : .MAKE .VIRTUAL .FORCE .REPEAT
	local .name. .old. .new.
	for .name. clobber compare instrument link preserve
		if "$($(.name.):O)" == "1" && ! "$(-?$(.name.))"
			.old. += $(.name.)=$($(.name.))
			.new. += $("--$(.name.)=$($(.name.))":/=1$//:/^--\(.*\)=0$/--no\1/)
		end
	end
	if .old.
		error 1 $(.old.): obsolete: use $(.new.)
		set $(.new.)
	end

make .OPTIONS.INIT.
