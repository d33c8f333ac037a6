Conditionals choose lines as the makefile is read, in a recipe too.
--- Makefile
empty =
indirect = $(empty)
all:
ifeq ($(mode),fast)
	@echo fast
else ifneq "$(mode)" ''
	@echo other
else
	@echo none
endif
ifdef indirect
  ifndef empty
	@echo a value counts before it is expanded
  endif
endif
--- open.mk
ifdef x
$ gmake mode=fast
$ gmake mode=slow
$ gmake
$ gmake -f open.mk
