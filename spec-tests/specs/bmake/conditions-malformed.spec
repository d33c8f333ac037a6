Each malformed conditional is reported with its line.
--- Makefile
.if ${UNDEFINED}
.else
.  error neither branch is taken
.endif
.if "a" < "b"
.endif
.endif
.if 1
$ bmake -r
