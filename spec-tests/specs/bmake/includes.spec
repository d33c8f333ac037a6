Where each form of include looks.
--- Makefile
.include "sub/first.mk"
.-include "absent.mk"
.include <system.mk>
include ${:Uplain.mk}
all:
	@echo ${R} / ${.MAKE.MAKEFILES:T}
--- sub/first.mk
R:= ${.PARSEDIR}/${.PARSEFILE} from ${.INCLUDEDFROMFILE}
.include "second.mk"
--- sub/second.mk
R+= beside
--- mk/system.mk
R+= system
--- extra/plain.mk
R+= plain
$ bmake -r -m mk -I extra
$ bmake -r -m .../mk/system.mk
