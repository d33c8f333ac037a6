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
#$ bmake -r good
#> begin
#> good
#> end
#> deferred from good
#$ bmake -r bad
#> begin
#> *** Error code 3
#>
#> Stop.
#> bmake: stopped in DIR
#> WHY='because'
#> error in bad
#> [1]
