By level, prev of an unknown name checks nothing, declares a file, or is an error.
--- Mamfile
makp header.h dontcare
prev haeder.h
$ mamake
$ mamake MAMAKE_STRICT=3
$ mamake MAMAKE_STRICT=4
