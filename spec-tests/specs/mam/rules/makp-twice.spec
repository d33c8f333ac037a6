makp declares a rule, so the name must be new.
--- Mamfile
setv MAMAKE_STRICT 5
makp x dontcare
makp x
$ mamake
