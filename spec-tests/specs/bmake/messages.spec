.info, .warning and .error.
--- Makefile
.info note ${:U1}
.warning careful
.if defined(STOP)
.error enough
.endif
all:
$ bmake -r
$ bmake -r -W
$ bmake -r -DSTOP
