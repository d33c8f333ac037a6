/*
 * The base rules: installing.
 *
 * $(.INSTALL.name) is set for a file that has been given a place, and is . if that is nowhere.
 */

.DO.INSTALL : .USE
	$(.MAKE.DIRECTORY.)$(*:O=1:T=FD:?$$(CP) -pR $$(*:O=1)/. $$(<)?$$(.INSTALL.FILE.)?)$(.INSTALL.OWNERSHIP.)

/* The old file is removed first, since a program that is running cannot be written to. */
.INSTALL.FILE. = $(-compare:+$$(SILENT) $$(CMP) $$(CMPFLAGS) $$(*:O=1) $$(<) || ){ $(RM) $(RMFLAGS) $(<); $(CP) $(*:O=1) $(<); }

.INSTALL.OWNERSHIP. : .FUNCTION
	local word lines
	for word $(~~:N=(user|group|mode)=*)
		lines := $(lines); $(word:/^user=/$(CHOWN) /:/^group=/$(CHGRP) /:/^mode=/$(CHMOD) /) $(<<)
	end
	return $(lines)

.DO.INSTALL.DIR : .USE
	$(MKDIR) -p $(<)$(.INSTALL.OWNERSHIP.)

/* path :INSTALL: file [user=...] [group=...] [mode=...] */
":INSTALL:" : .MAKE .OPERATOR
	local file
	file := $(>:N!=*=*|\(*\)|.[A-Z]*:O=1)
	if ! "$(<:V)"
		.INSTALL : $(>:V)
	elif "$(<:P=A)" != '$(file:P=A)'
		eval
		$$(<:V) : .SPECIAL .SCAN.NULL $$(>:V) $(file:+.DO.INSTALL)
			$(@:V)
		end
		.INSTALL : $(<:V)
		.INSTALLED. += $(<:V)
	end
	if file && ! "$(.INSTALL.$(file:B:S):V)"
		.INSTALL.$(file:B:S) := $(<:V:D)
	end

/* directory :INSTALLDIR: files. With no directory, they are neither installed nor part of all. */
":INSTALLDIR:" : .MAKE .OPERATOR
	local directory file
	for file $(>:N!=*=*|\(*\))
		if ! "$(<:V)"
			.INSTALL.$(file:B:S) = .
		end
		for directory $(<:V)
			eval
			$$(directory:V)/$$(file:B:S) :INSTALL: $$(file) $$(>:N=*=*|\(*\))
				$(@:V)
			end
			.PLACED. += $(file:B:S)
		end
	end
	if ! "$(>:N!=*=*)" && "$(>)"
		$(<:V) : .SPECIAL .DO.INSTALL.DIR $(>)
		.INSTALL : $(<:V)
	end

/* Every compiler of today takes prototypes as they are. */
":INSTALLPROTO:" : .MAKE .OPERATOR
	if "$(<:O=1)" == "*.h"
		$(<:V:O=1) :INSTALL: $(>)
	else
		$(<:V:O=1) :INSTALLDIR: $(>)
	end

.INSTALL.INIT. : .MAKE .VIRTUAL .FORCE
	local file link place
	for file $(.ARCHIVES.) $(.PROGRAMS.) $(.MANUALS.)
		if ! "$(.INSTALL.$(file:B:S):V)"
			if place = "$(file:A<.INSTALL.)"
				$(*$(place)) :INSTALLDIR: $(file)
			elif "$(file:N=*.[1-9]:I=$(.MANUALS.))"
				$(MANDIR)$(file:S:/.//) :INSTALLDIR: $(file)
			end
		end
	end
	for file $(.PLACED.:U)
		place := $(.INSTALL.$(file))
		for link $(place:N!=.:X=$(.LINKS.$(file)))
			$(link) : .DO.LINK $(place)/$(file)
			.INSTALL : $(link)
			.INSTALLED. += $(link)
		end
	end

.INSTALL.%.COMMAND : $$(BINDIR)
.INSTALL.%.ARCHIVE : $$(LIBDIR)
