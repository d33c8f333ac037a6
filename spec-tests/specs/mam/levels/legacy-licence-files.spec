At level 0 a licence file need not exist.
--- Mamfile
make lib/ast.lic
done lib/ast.lic
$ mamake
$ mamake MAMAKE_STRICT=1
