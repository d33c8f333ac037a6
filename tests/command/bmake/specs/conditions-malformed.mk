.if ${UNDEFINED}
.else
.  error neither branch is taken
.endif
.if "a" < "b"
.endif
.endif
.if 1
#$ bmake -r
#> bmake: "DIR/Makefile" line 1: Malformed conditional (${UNDEFINED})
#> bmake: "DIR/Makefile" line 5: Comparison with '<' requires both operands 'a' and 'b' to be numeric
#> bmake: "DIR/Makefile" line 7: if-less endif
#> bmake: "DIR/Makefile" line 9: 1 open conditional
#> bmake: Fatal errors encountered -- cannot continue
#> bmake: stopped in DIR
#> [1]
