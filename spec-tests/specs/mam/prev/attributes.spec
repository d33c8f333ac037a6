Only level 0 lets prev repeat attributes.
--- Mamfile
makp x dontcare
prev x dontcare
$ mamake
$ mamake MAMAKE_STRICT=1
