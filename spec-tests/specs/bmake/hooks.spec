.BEGIN, .END, .ERROR and deferred commands.
--- Makefile
.BEGIN:
	@echo begin
.END:
	@echo end
.ERROR:
	@echo error in ${.ERROR_TARGET}
MAKE_PRINT_VAR_ON_ERROR= WHY
WHY= because
good:
	@echo good
	...
	@echo deferred from $@
bad:
	@exit 3;
$ bmake -r good
$ bmake -r bad
