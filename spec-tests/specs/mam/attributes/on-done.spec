Attributes may follow done below level 2.
--- Mamfile
make x
done x dontcare
$ mamake
$ mamake MAMAKE_STRICT=1
$ mamake MAMAKE_STRICT=2
