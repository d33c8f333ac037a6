all: first second third
first:
	-@false
	@touch $@; false
	@echo not reached
second: missing
third:
	@echo third
.if defined(DELETE)
.DELETE_ON_ERROR:
.endif
#$ bmake -r -k; ls first; rm first
#> *** Error code 1 (ignored)
#> *** Error code 1 (continuing)
#> bmake: don't know how to make missing (continuing)
#> third
#> `all' not remade because of errors.
#>
#> Stop.
#> bmake: stopped in DIR
#> first
#$ bmake -r -DDELETE; ls first* 2>/dev/null
#> *** Error code 1 (ignored)
#> *** Error code 1
#> bmake: *** first removed
#>
#> Stop.
#> bmake: stopped in DIR
#> [2]
#$ bmake -r -i
#> *** Error code 1 (ignored)
#> *** Error code 1 (ignored)
#> not reached
#> bmake: don't know how to make missing. Stop
#>
#> bmake: stopped in DIR
#> [2]
