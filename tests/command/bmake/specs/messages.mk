.info note ${:U1}
.warning careful
.if defined(STOP)
.error enough
.endif
all:
#$ bmake -r
#> bmake: "DIR/Makefile" line 1: note 1
#> bmake: "DIR/Makefile" line 2: warning: careful
#$ bmake -r -W
#> bmake: "DIR/Makefile" line 1: note 1
#> bmake: "DIR/Makefile" line 2: warning: careful
#> bmake: parsing warnings being treated as errors
#> bmake: Fatal errors encountered -- cannot continue
#> bmake: stopped in DIR
#> [1]
#$ bmake -r -DSTOP
#> bmake: "DIR/Makefile" line 1: note 1
#> bmake: "DIR/Makefile" line 2: warning: careful
#> bmake: "DIR/Makefile" line 4: enough
#>
#> bmake: stopped in DIR
#> [1]
