Below level 2, a library's variable after ${AR} gives only its first word.
--- Mamfile
setv AR ar
setv mam_libx libx.a -lm
make all virtual
	exec - ${mam_libx} ${AR} ${mam_libx}
done
$ mamake -n
$ mamake -n MAMAKE_STRICT=2
