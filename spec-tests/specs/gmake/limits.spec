Endless input ends at a stated limit, and what is not supported is refused by name.
The real make differs on purpose.
--- include.mk
include include.mk
--- eval.mk
again = $$(eval $$(again))
$(eval $(again))
--- load.mk
load plugin.so
--- guile.mk
$(guile 1)
$ gmake -f include.mk
$ gmake -f eval.mk
$ gmake -f load.mk
$ gmake -f guile.mk
