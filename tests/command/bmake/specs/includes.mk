.include "sub/first.mk"
.-include "absent.mk"
.include <system.mk>
include ${:Uplain.mk}
all:
	@echo ${R} / ${.MAKE.MAKEFILES:T}
#= sub/first.mk
R:= ${.PARSEDIR}/${.PARSEFILE} from ${.INCLUDEDFROMFILE}
.include "second.mk"
#= sub/second.mk
R+= beside
#= mk/system.mk
R+= system
#= extra/plain.mk
R+= plain
#$ bmake -r -m mk -I extra
#> sub/first.mk from Makefile beside system plain / Makefile first.mk second.mk system.mk plain.mk
#$ bmake -r -m .../mk/system.mk
#> bmake: "DIR/Makefile" line 4: Could not find plain.mk
#> bmake: Fatal errors encountered -- cannot continue
#> bmake: stopped in DIR
#> [1]
