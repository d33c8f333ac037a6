-G and -S set variables, and MAMAKEARGS passes the arguments on.
--- Mamfile
setv MAMAKE_STRICT 5
make all virtual
	exec - %{-debug-symbols?1?debug?plain?} %{-strip-symbols?1?strip?keep?} %{MAMAKEARGS}
done
$ mamake -n
$ mamake -n -G -S all "V=it's"
