/*
 * The base rules: descending into other directories and makefiles.
 */

/* [target] :MAKE: [directories, makefiles, or - between those that must not overlap] */
":MAKE:" : .MAKE .OPERATOR
	local parts passages target
	target := $(<:-.RECURSE)
	$(target) : .VIRTUAL
	if ! "$(<)"
		.MAIN : .INSERT .RECURSE
		.ALL .CLEAN .CLOBBER .CLOBBER.INSTALL .TEST : .INSERT .RECURSE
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
	$(parts) : .SPECIAL .DO.RECURSE

/* Such a directory only leads to others, which this run has already taken care of. */
.PASSAGE. : .ATTRIBUTE

.DO.RECURSE : .USE .ALWAYS .FORCE .TERMINAL .RECURSE.SEMAPHORE
	set -
	$(-silent:~echo $$(-errorid:/$/\//:Q)$$(<:Q)$$(":") >&2)
	$(<:T=FR:~$$(MKDIR) -p $$(<:Q) && cd $$(<:Q))
	$(MAKE) $(-) $(<:T=FR:/^/--file=/:Q) $(<:A=.PASSAGE.:+--norecurse) --errorid=$(<:Q) $(=) $(.PASSED.GOALS.)

.DIRECTORIES.INIT. : .MAKE .VIRTUAL .FORCE
	local count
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
	/* The common actions among the goals go on to the parts. If parts are named, only to those. */
	.PASSED.GOALS. := $(~.ARGS:N=all|install|clean|clobber|clobber.install|test)
	if "$(~.ARGS:I=$(.PARTS.))"
		.ARGS : .DELETE $(.PASSED.GOALS.)
	end
