A dependency on an enclosing rule is a warning below level 3.
--- Mamfile
make x virtual notrace
	prev x
	exec - echo made with %{^}
done
$ mamake MAMAKE_STRICT=2
$ mamake MAMAKE_STRICT=3
