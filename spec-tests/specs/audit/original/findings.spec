An undeclared source and a race, in the original dialect.
--- Mamfile
info mam static 00000
make gen.h
exec - touch gen.h
done gen.h generated
make user
exec - cat gen.h hidden >user
done user generated
--- hidden
$ mamake --audit
