/*
 * The base rules: descending into other directories and makefiles.
 */

/* [target] :MAKE: [directories, makefiles, or - between those that must not overlap] */
":MAKE:" : .MAKE .OPERATOR
	local part parts passages target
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
	$(-silent:~echo $$(-errorid:/$/\//:Q)$$(<:Q)$$(":") >&2)
	$(<:A=.MAKEFILE.:~$$(MKDIR) -p $$(<:Q) && cd $$(<:Q))
	$(MAKE) $(-) $(<:A=.MAKEFILE.:/^/--file=/:Q) $(<:A=.PASSAGE.:+--norecurse) --errorid=$(<:Q) $(=) $(.PASSED.GOALS.)

.COMMON.ACTIONS. = all|install|clean|clobber|clobber.install|list.install|test

.DIRECTORIES.INIT. : .MAKE .VIRTUAL .FORCE
	local count foreign
	if "$(-recurse)" == "list"
		print $(.PARTS.:/ /$("\n")/G)
		exit 0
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
	foreign := $(~.ARGS:A!=.TARGET:N!=$(.COMMON.ACTIONS.))
	.PASSED.GOALS. := $(~.ARGS:N=$(.COMMON.ACTIONS.)) $(foreign:N!=recurse)
	if "$(~.ARGS:I=$(.PARTS.))"
		.ARGS : .DELETE $(.PASSED.GOALS.)
	elif foreign || .PASSED.GOALS.
		.ARGS : .DELETE $(foreign)
		.ARGS : .INSERT .RECURSE
	end
