A chain of pattern rules makes an intermediate file only when needed, and removes it.
--- Makefile
%.out: %.mid ; cp $< $@
%.mid: %.in ; cp $< $@
ifdef keep
.SECONDARY:
endif
--- a.in
$ gmake a.out
$ gmake a.out
$ rm a.out; gmake a.out keep=1
$ gmake b.out
