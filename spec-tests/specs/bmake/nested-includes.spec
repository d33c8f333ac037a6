A leading ../ of an included name is taken off the directory of the including makefile.
It needs what a sandbox hides.
--- cat/one/Makefile
.include "../../cat/two/part.mk"
--- cat/two/part.mk
.include "../../infra/base.mk"
.include "sub/../../three/last.mk"
--- cat/two/sub/empty
--- cat/three/last.mk
--- infra/base.mk
HERE:= ${.PARSEDIR}
.include "../top.mk"
--- top.mk
$ bmake -r -C cat/one -V .MAKE.MAKEFILES -V HERE
