/*
 * The base rules: descending into other directories and makefiles.
 */

/* [target] :MAKE: [directories, makefiles, or - between those that must not overlap] */
":MAKE:" : .MAKE .OPERATOR
	local part parts passages target
	.DESCENDS. = 1
	target := $(<:-.RECURSE)
	$(target) : .VIRTUAL
	if ! "$(<)"
		.MAIN : .INSERT .RECURSE
		.ALL : .INSERT .RECURSE
	end
	if ! "$(-recurse)"
		return
	end
	if "$(>)"
		for parts $(>)
			$(target) : $(parts:N=*[*?[]*:?$$(parts:P=G:T=FD)?$$(parts)?)
		end
		parts := $(~$(target):N!=-)
	else
		.FINDS.PARTS. = 1
		parts := $(".":W=R)
		$(target) : $(parts:/^+$/-/)
		passages := $("x $(parts)":@N=* + *:@/.* + //)
		$(passages) : .SPECIAL .PASSAGE.
		parts := $(parts:N!=[-+])
	end
	.PARTS. += $(parts)
	for part $(parts)
		$(part) : .SPECIAL .DO.RECURSE $(part:T=FR:+.MAKEFILE.)
	end

/* Such a directory only leads to others, which this run has already taken care of. */
.PASSAGE. : .ATTRIBUTE

/* Known in advance, since a directory of a lower view passes for a file while it is being made. */
.MAKEFILE. : .ATTRIBUTE

.DO.RECURSE : .USE .ALWAYS .FORCE .TERMINAL .RECURSE.SEMAPHORE
	set -
	$(-virtual:?$$(@.ENTER.)?$$(<:A!=.MAKEFILE.:P!=X:?$$$(@.PASS.OVER.)?$$$(@.ENTER.)?)?)

.SHOWN.NAME. = $(-errorid:/$/\//:Q)$(<:VQ):

.ENTER. : .USE
	$(-silent:~echo $$(-recurse-enter:@Q:@/.$/& /)$$(.SHOWN.NAME.) >&2)
	$(<:A=.MAKEFILE.:~$$(MKDIR) -p $$(<:VQ) && cd $$(<:VQ))
	$(MAKE) $(-) $(<:A=.MAKEFILE.:/^/--file=/:Q) $(<:A=.PASSAGE.:+--norecurse) --errorid=$(<:VQ) $(=) $(.PASSED.GOALS.)$(.LEAVE.)

.LEAVE. = $(-recurse-leave:@?$$("\n")echo $$(-recurse-leave:@Q) $$(.SHOWN.NAME.) >&2??)

.PASS.OVER. : .USE
	echo $(.SHOWN.NAME.) warning: cannot recurse on virtual directory >&2

/* The goals that each part gets, and that are then made here too. */
.COMMON.ACTIONS. = all|believe|cc-*|clean|clobber|clobber.install|install|list.*|official|test|.ALL|.INSTALL|.PRINT.MANIFEST.

/* $(.NEEDED.PARTS. directories) adds the parts whose libraries or packages these need. */
.NEEDED.PARTS. : .FUNCTION
	local word part parts more
	for word $(".":W=P:/ : /: /G)
		if word == "*:"
			part := $(word:/:$//)
		else
			.NEEDS.PART.$(part) += $(word)
		end
	end
	more := $(%)
	while more
		parts += $(more)
		more := $(more:/.*/$$(.NEEDS.PART.&)/)
		more := $(more:I!=$(parts))
	end
	return $(.PARTS.:I=$(parts))

.DIRECTORIES.INIT. : .MAKE .VIRTUAL .FORCE
	local count foreign named
	if "$(-view-verify)" && ( named = "$(VPATH:/:/ /G:P!=X)" )
		error $(-view-verify) $(named): no such directory for VPATH
	end
	if "$(-recurse)" == "list"
		print $(.PARTS.:/ /$("\n")/G)
		exit 0
	elif "$(-recurse)" == "prereqs"
		print $(".":W=P)
		exit 0
	elif "$(-recurse)" != "*([0-9])|only|implicit"
		error 3 --recurse=$(-recurse): these base rules know a number, list, prereqs, only and implicit
	elif "$(-recurse)" == "implicit" && ! .DESCENDS.
		:MAKE:
	end
	.RECURSE.SEMAPHORE : .SEMAPHORE
	let count = $(-recurse:N=+([0-9]):-1)
	while count > 1
		.RECURSE.SEMAPHORE : .SEMAPHORE
		let count = count - 1
	end
	if ! "$(~.RECURSE)"
		return
	end
	/* The parts go first, and get the common actions and the goals that mean nothing here. */
	foreign := $(~.ARGS:A!=.TARGET:N!=$(.COMMON.ACTIONS.)|$(.DISTRIBUTION.ACTIONS.))
	.PASSED.GOALS. := $(~.ARGS:N=$(.COMMON.ACTIONS.):N!=$(.MANIFEST.ACTIONS.):I!=$(.PARTS.)) $(foreign:N!=recurse)
	if named = "$(~.ARGS:I=$(.PARTS.))"
		.ARGS : .DELETE $(.PASSED.GOALS.) $(foreign)
		if .FINDS.PARTS. && "$(-recurse)" != "only"
			.ARGS : .INSERT $(.NEEDED.PARTS. $(named))
		end
	elif foreign || .PASSED.GOALS.
		.ARGS : .DELETE $(foreign)
		.ARGS : .INSERT .RECURSE
	end
