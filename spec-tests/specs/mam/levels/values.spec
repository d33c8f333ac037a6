An empty level is 1, a higher one is 5, and the first setv counts.
--- Mamfile
setv MAMAKE_STRICT %{LEVEL-}
setv MAMAKE_STRICT 0
info mam static
$ mamake LEVEL=0
$ mamake
$ mamake LEVEL=99
$ mamake LEVEL=high
