A Mamfile of the original dialect as a build.ninja. The export builds nothing.
--- Mamfile
info mam static 00000
setv NAME "a b"
make all virtual
make app
make main.o
make main.c
make gen.h implicit
make gen.in
done gen.in
exec - cp gen.in gen.h
done gen.h generated
done main.c
exec - cc -DNAME='${NAME}' -c main.c
done main.o generated
exec - cc -o app main.o
done app generated
done all virtual
--- gen.in
--- main.c
$ mamake --export ninja
$ ls -A
