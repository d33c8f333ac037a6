X= ${Y}
Y= ${X}
a: b
b: a
variable:
	@echo ${X}
#$ bmake -r a
#> bmake: Graph cycles through a
#> `a' not remade because of errors.
#>
#> Stop.
#> bmake: stopped in DIR
#> [1]
#$ bmake -r -j2 a
#> bmake: Graph cycles through `a'
#> bmake: Graph cycles through `b'
#> [1]
#$ bmake -r variable
#> In a command near "Makefile" line 6: bmake: Variable X is recursive.
#>
#> bmake: stopped in DIR
#> [2]
