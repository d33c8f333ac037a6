Below level 2, setv drops the quotes around a value.
--- Mamfile
setv Q "a" "b"
make all virtual
	exec - %{Q}
done
$ mamake -n MAMAKE_STRICT=1
$ mamake -n MAMAKE_STRICT=2
