The old attributes, by level.
--- Mamfile
make x virtual implicit
done
make y virtual generated
done
$ mamake MAMAKE_STRICT=0
$ mamake MAMAKE_STRICT=1
$ mamake MAMAKE_STRICT=2
$ mamake MAMAKE_STRICT=4
