The compilation database is written even if an action would never end.
--- Mamfile
setv MAMAKE_STRICT 5
make x.o
	exec - cc -c x.c; f() { v=$v$v.; f "$@" "$@" $v; f; }; f
done
$ mamake --export compdb
