/*
 * The base rules: variants, which are builds of the same makefile with other flags.
 *
 * A variant is built in a directory cc-NAME by a nested run, for which this directory is a lower view.
 * NAME is that of a :VARIANT:, or else flags and assignments with commas between them, as in cc-g,DEBUG=1.
 */

VARIANTID = $(VARIANT:N!=DLL:/^[A-Za-z]/-&/)

if VARIANT == "[A-Za-z]*" && VARIANT != "DLL"
	eval
	_BLD_$(VARIANT:F=%(identifier)s) == 1
	end
end

/* name :VARIANT: packages, with assignments as the action. It counts only where those packages are. */
":VARIANT:" : .MAKE .OPERATOR
	local name
	for name $(<)
		if ! .VARIANT.ROOT. && "$(PACKAGES $(>))" == "1"
			.VARIANTS. += cc-$(name)
			.ARGUMENTS.cc-$(name) := VARIANT=$(name) $(@:V:@Q)
		end
	end

/* :DLL: flags, with which all and install make the shared libraries too, in the variant DLL */
":DLL:" : .MAKE .OPERATOR
	.HAS.DLL. = 1
	.ARGUMENTS.cc-DLL := VARIANT=DLL $("CCFLAGS+=$(>) $(CC.DLL)":@Q)

/* What the name of a variant that no makefile defines says. A ~ stands for a comma. */
.VARIANT.ARGUMENTS. : .FUNCTION
	local words flags
	if "$(.ARGUMENTS.$(%):V)"
		return $$(.ARGUMENTS.$(%):V)
	end
	words := $(%:/^cc//:/,/ /G:/~/,/G:N!=-)
	flags := $(words:N=-*|!(*=*))
	return $(flags:@?CCFLAGS=$$(flags:@Q)??) $(words:N!=-*|!(*=*):Q)

.DO.VARIANT : .USE .VIRTUAL .ALWAYS .FORCE .FOREGROUND
	set -
	$(-silent:~echo $$(.SHOWN.NAME.) >&2)
	$(MKDIR) -p $(<:VQ) && cd $(<:VQ)
	MAKEPATH=$("..$(*.VIEW:O>1:P=A:/^/:/:@/ //G)":@Q) $(.NESTED.MAKE.) --norecurse --strictview --errorid=$(<:VQ) $(=) $(.VARIANT.VARIABLES.) $(.VARIANT.ARGUMENTS. $(<)) $(.VARIANT.GOALS.:N=$(<:N=cc-DLL:?$$(.COMMON.ACTIONS.)?*?))

.NESTED.MAKE. = $(MAKE) $(-) $(~.MAKEFILES:VQN:/^/--file=/)
.VARIANT.VARIABLES. = .VARIANT.ROOT.=.. $(INSTALLROOT:N!=/*:P=A:Q:/^/INSTALLROOT=/)

.VARIANTS.INIT. : .MAKE .VIRTUAL .FORCE
	local goal goals all
	if .VARIANT.ROOT.
		make .IN.VARIANT.
		return
	end
	.VARIANT.GOALS. := $(~.ARGS:N!=cc-*|.RECURSE) $(~.ARGS:N=cc-install:/cc-//)
	if .HAS.DLL. && .LIBRARIES. && ! "$(.IS.SHARED.)$(-static-link)$(~.ARGS:N=.PRINT.MANIFEST.)"
		.VARIANTS. += cc-DLL
		.ALL : - cc-DLL
	end
	$(.VARIANTS.) : .DO.VARIANT
	.CLEAN .CLOBBER : $(.VARIANTS.:P=X)
	if ! "$(~.ARGS:N=cc-*)"
		return
	end
	all := $(.VARIANTS.) $(".":L^!=cc-*:P=X:T=FD:B:S)
	for goal $(~.ARGS:V)
		if goal == "cc-|cc-install" && ! "$(goal:A=.TARGET)"
			goal := $(all:H=U:N=$(-variants:-*))
			$(goal) : .DO.VARIANT
			goal := $(goal:-.NOTHING.)
		elif goal == "cc-*" && ! "$(goal:A=.TARGET)"
			/* A makefile that only descends has nothing to build in another way. */
			$(goal) : $(.PRODUCTS.:@?.DO.VARIANT?$$(.DESCENDS.:?.VIRTUAL .NULL?.DO.VARIANT?)?)
		else
			goal := $(goal:V:@Q)
		end
		goals += $(goal:V)
	end
	.ARGS : .CLEAR $(goals:V)

.NOTHING. : .VIRTUAL .NULL

/* Unless the makefile defines the variant, it installs only what has another name than in the main build. */
.IN.VARIANT. : .MAKE .VIRTUAL .FORCE
	if VARIANT == "DLL"
		.ALL : .CLEAR .VIRTUAL .ONOBJECT $(.SHARED.)
		.MAIN : .CLEAR .ALL
		.INSTALLED. := $(.INSTALLED.:N=*/lib*$(CC.SUFFIX.SHARED)?(.*))
	elif ! VARIANT
		.INSTALLED. := $(.INSTALLED.:N=*/lib*$(CC.LIB.TYPE:-/).a)
	else
		return
	end
	.INSTALL : .CLEAR .VIRTUAL .ONOBJECT .CHECK.INSTALLROOT. .ALL $(.INSTALLED.)
