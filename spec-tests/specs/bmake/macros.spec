.USE, .USEBEFORE, .MADE, .OPTIONAL and .DEFAULT.
--- Makefile
before: .USEBEFORE
	@echo before $@
after: .USE needed
	@echo after $@ $>
all: before after made optional by-default
	@echo own
needed:
	@echo needed
made: .MADE skipped
skipped:
	@echo skipped
optional: .OPTIONAL
.DEFAULT:
	@echo default $<
--- skipped
$ bmake -r
