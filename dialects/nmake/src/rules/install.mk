/*
 * The base rules: installing.
 *
 * $(.INSTALL.name) is set for a file that has been given a place, and is . if that is nowhere.
 */

.DO.INSTALL : .USE
	$(.MAKE.DIRECTORY.)$(*:VQ:O=1:T=FD:@?$$(.COPY.DIRECTORY.)?$$(@.INSTALL.FILE.)?)$(.INSTALL.OWNERSHIP.)

.COPY.DIRECTORY. = $(CP) -pr $(*:@B:S:I!=$(<:@B:S):@?$$(*:VQ:O=1)/. $$(<:VQ)?$$(*:VQ:O=1) $$(<:@D:@Q)?)

/*
 * The old file is moved away first, since a program that is running cannot be written to. The trace is
 * that of nmake, which ignores a failed cp, so the second comparison is what reports one.
 */
.INSTALL.FILE. : .USE
	$(-compare:+$$(.IS.INSTALLED.) || ){
	$(SILENT) test ! -f $(<:VQ) || $(.REMOVE.OLD.)
	$(<:@B:S:@N=$(-link):@?$$(LN) -sf $$(<:@D:@P=R=$$(*:O=1:P=A):@Q)?$$(IGNORE) $$(CP) $$(*:VQ:O=1)?) $(<:VQ)
	$(.IS.INSTALLED.)$(<:@N=*.a:@?$$("\n")$$(RANLIB) $$(<:VQ)??)
	}

.IS.INSTALLED. = $(SILENT) $(CMP) $(CMPFLAGS) $(*:VQ:O=1) $(<:VQ)

.REMOVE.OLD. : .FUNCTION
	if "$(<<:@B:S:@N=$(-clobber))"
		return $(RM) $(RMFLAGS) $(<<:VQ)
	elif "$(<<:@B:S:@N=$(-preserve))"
		return { $(MKDIR) -p $(<<:@D:@Q)/ETXTBSY; $(MV) $(MVFLAGS) $(<<:VQ) $(<<:@D:@Q)/ETXTBSY; }
	end
	return $(MV) $(MVFLAGS) $(<<:VQ) $(<<:VQ).old

.INSTALL.OWNERSHIP. : .FUNCTION
	local word lines
	for word $(~~:N=(user|group|mode)=*)
		lines := $(lines); $(word:/^user=/$(CHOWN) /:/^group=/$(CHGRP) /:/^mode=/$(CHMOD) /) $(<<:VQ)
	end
	return $(lines)

.DO.INSTALL.DIR : .USE
	$(MKDIR) -p $(<:VQ)$(.INSTALL.OWNERSHIP.)

/* path :INSTALL: file [user=...] [group=...] [mode=...] */
":INSTALL:" : .MAKE .OPERATOR
	local file path
	for file $(>:N!=*=*|\(*\)|.[A-Z]*:O=1)
	end
	if ! "$(<:V)"
		.INSTALL : $(>:V)
	elif "$(<:P=A)" != '$(file:@P=A)'
		eval
		$$(<:V) : .SPECIAL .SCAN.NULL $$(>:V) $(file:@?.DO.INSTALL??)
			$(@:V)
		end
		.INSTALL : $(<:V)
		.INSTALLED. += $(<:V)
		$(.TURN.$(file:@B:S:@Q)) : $(<:V)
	end
	if file && ! "$(.INSTALL.$(file:@B:S:@Q):V)"
		.INSTALL.$(file:@B:S:@Q) := $(<:V:D)
	end

/* directory :INSTALLDIR: files. With no directory, they are neither installed nor part of all. */
":INSTALLDIR:" : .MAKE .OPERATOR
	local directory file base
	for file $(>:N!=*=*|\(*\))
		base := $(file:@B:S:@Q)
		if ! "$(<:V)"
			.INSTALL.$(base) = .
		end
		for directory $(<:V)
			directory := $(directory:V:@Q)
			.INSTALL.$(base) := $(.INSTALL.$(base):V:-$$(directory:V))
			eval
			$$(directory:V)/$$(base) :INSTALL: $$(file:@Q) $$(>:N=*=*|\(*\))
				$(@:V)
			end
			.PLACED. += $(base)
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

/* directory :INSTALLMAP: edit operators, which select among the targets and sources of :: */
":INSTALLMAP:" : .MAKE .OPERATOR
	let .MAPS. = .MAPS. + 1
	.MAP.PLACE.$(.MAPS.) := $(<:V)
	.MAP.SELECT.$(.MAPS.) := $(>:V)

/* $(.DEFAULT.INSTALL. file) keeps the file's turn in install. Its place is known only after all makefiles are read. */
.DEFAULT.INSTALL. : .FUNCTION
	local file
	let .TURNS. = .TURNS. + 1
	for file $(%)
		.TURN.$(file:@B:S:@Q) := .TURN.$(.TURNS.).
	end
	.TURN.$(.TURNS.). : .VIRTUAL
	.INSTALL : .TURN.$(.TURNS.).

.INSTALL.INIT. : .MAKE .VIRTUAL .FORCE
	local file link place map=0
	while map < .MAPS.
		let map = map + 1
		$(.MAP.PLACE.$(map)) :INSTALLDIR: $("$(.ARCHIVES.) $(.PROGRAMS.) $(.FILES.)":U:$(.MAP.SELECT.$(map)))
	end
	for file $(.ARCHIVES.) $(.PROGRAMS.) $(.MANUALS.)
		if ! "$(.INSTALL.$(file:@B:S:@Q):V)"
			if place = "$(file:@A<.INSTALL.)"
				$(*$(place):VQ) :INSTALLDIR: $(file:@Q)
			elif file == "*.[1-9]" && "$(file:@Q:I=$(.MANUALS.))"
				$(MANDIR)$(file:@S:/.//) :INSTALLDIR: $(file:@Q)
			end
		end
	end
	for file $(.PLACED.:U)
		place := $(.INSTALL.$(file:@Q):N!=.)
		for link $(place:?$$(.LINKS.$$(file:@Q))??)
			$(place)/$(link:@Q) : .DO.LINK $(place)/$(file:@Q)
			.INSTALL : $(place)/$(link:@Q)
			.INSTALLED. += $(place)/$(link:@Q)
		end
	end
	/* From now on the paths have no references, and are quoted alike. */
	place := $(.INSTALLED.)
	.INSTALLED. =
	for file $(place)
		.INSTALLED. += $(file:@Q)
	end
	if "$(*.VIEW:O=2)"
		.INSTALL : .INSTALL.DIRS.
	end

/* The top view gets the directories even for files that are up to date in a lower one. */
.INSTALL.DIRS. : .VIRTUAL .FORCE
	$(.INSTALLED.:N=+([-+./A-Z_a-z0-9]):D:P=C:U:P!=X:/.*/$(MKDIR) -p &;/)

/* A blank would make two directories of one. */
.CHECK.INSTALLROOT. : .MAKE .VIRTUAL .FORCE .IGNORE
	if "$(INSTALLROOT:O=2)"
		error 3 INSTALLROOT=$(INSTALLROOT): a directory with a blank needs quotes around it
	end

.INSTALL.%.COMMAND : $$(BINDIR)
.INSTALL.%.ARCHIVE : $$(LIBDIR)

/* The installed files, in the order in which install makes them. */
.INSTALL.ORDER. : .FUNCTION
	local item paths
	for item $(~.INSTALL:VQN)
		paths += $(item:@N=.TURN.*:?$$(~$$(item):VQN)?$$(item:@Q)?)
	end
	return $("$(paths:I=$(.INSTALLED.)) $(.INSTALLED.)":I=$(.INSTALLED.))
