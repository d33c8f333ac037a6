/*
 * The base rules: the operators that are short ways to write a rule.
 */

/* targets :JOINT: prerequisites, where one run of the action makes them all */
":JOINT:" : .MAKE .OPERATOR
	eval
	$$(<:V) : .JOINT $$(>:V)
		$(@:V)
	end

/* [name] :BUILD: targets, which one action makes, whenever they or the name are asked for. The default name is all. */
":BUILD:" : .MAKE .OPERATOR
	eval
	$$(>:V) : .JOINT .FORCE
		$(@:V)
	end
	$(<:-.ALL) : .VIRTUAL $(>:V)

/* variable :COMMAND: prerequisites, whose value is the output of the action */
":COMMAND:" : .MAKE .OPERATOR
	retain $(<)
	eval
	$$(<) : .VIRTUAL .FUNCTIONAL .ALWAYS $$(>:V)
		$(@:V)
	end

":FUNCTION:" : .MAKE .OPERATOR
	eval
	$$(<) : .FUNCTION $$(>:V)
		$(@:V)
	end

/* :INIT: prerequisites, with statements that are carried out after all makefiles are read */
":INIT:" : .MAKE .OPERATOR
	let .INITS. = .INITS. + 1
	eval
	.INIT.$(.INITS.). : .MAKE .VIRTUAL .FORCE $$(>:V)
		$(@:V)
	end
	.INIT : .INIT.$(.INITS.).

/* variable :OPTIONAL: files, which are distributed whether or not this build uses the variable */
":OPTIONAL:" : .MAKE .OPERATOR
	:: $(>:V)
	if "$(<)"
		$(<) := $(>:V)
	end

/* :TERMINAL: files, which no metarule makes */
":TERMINAL:" : .MAKE .OPERATOR
	:: $(>:V)
	$(>:V) : .TERMINAL

/* :SAVE: files, which are only distributed */
":SAVE:" : .MAKE .OPERATOR
	:: $(>:V)

/* These name the texts for msgcat, which is no action of these rules. */
":MSGFUN:" ":MSGKEY:" : .MAKE .OPERATOR .NULL

/* This run has nothing to do. */
":NOTHING:" : .MAKE .OPERATOR
	exit 0

.MAKE.DIRECTORY. = $(<:@N=*/*:@?$$(SILENT) test -d $$(<:@D:@Q) || $$(MKDIR) -p $$(<:@D:@Q)$$("\n")??)

/* target :COPY: file */
":COPY:" : .MAKE .OPERATOR
	$(<:V) : .SPECIAL .DO.COPY $(>:V)

.DO.COPY : .USE
	$(.MAKE.DIRECTORY.)$(CMP) $(CMPFLAGS) $(*:VQ:O=1) $(<:VQ) || { $(RM) $(RMFLAGS) $(<:VQ); $(CP) $(*:VQ:O=1) $(<:VQ); }

/* names :LINK: file */
":LINK:" : .MAKE .OPERATOR
	local file
	$(<) : .SPECIAL .DO.LINK $(>)
	.ALL : $(<)
	for file $(>)
		.LINKS.$(file:@B:S:@Q) += $(<:N!=*/*)
	end
	.PRODUCTS. += $(<) $(<:/$/.old/)

.DO.LINK : .USE .COMMAND
	$(.MAKE.DIRECTORY.)$(SILENT) test ! -f $(<:VQ) || { $(<:@B:S:@N!=$(-clobber)|*.so|*.dylib:@?$$(CP) $$(<:VQ) $$(<:VQ).old; ??)$(RM) $(RMFLAGS) $(<:VQ); }
	$(LN) $(*:VQ:O=1) $(<:VQ)

/*
 * file :WORKAROUND: [other], for a source of someone else's that must be changed. The action makes it
 * from the other, or else edits a copy of the one in a lower view. With no action, the other replaces it.
 */
":WORKAROUND:" : .MAKE .OPERATOR
	local file original
	if ! "$(<)" || ! "$(>)$(@:V)"
		error 3 :WORKAROUND: needs a file on its left, and another file or an action
	end
	for file $(<)
		original := $(file:@P=L*:I!=$(PWD)/$(file):O=1)
		if ! original && "$(file:@P=X)"
			.KEPT. += $(file:@Q)
		end
		if ! "$(@:V)"
			$(file:@Q) :COPY: $(>)
		elif "$(>)" || ! original
			eval
			$$(file:@Q) : .SPECIAL $$(>)
				$(@:V)
			end
		else
			.ORIGINAL.$(file:@Q) := $(original:P=I)
			(.ORIGINAL.$(file)) : .PARAMETER
			eval
			$$(file:@Q) : .SPECIAL (.ORIGINAL.$$(file))
				$$(.MAKE.DIRECTORY.)$$(RM) $$(RMFLAGS) $$(<:VQ); $$(CP) $(original:Q) $$(<:VQ); $$(CHMOD) u+w $$(<:VQ)
				$(@:V)
			end
		end
	end
