Below level 2 a value is expanded again, and a circle is an error.
--- Mamfile
setv A <${B}>
setv B late
make all virtual
	exec - ${A}
done
$ mamake -n MAMAKE_STRICT=1
$ mamake -n MAMAKE_STRICT=2
$ mamake -n 'B=${A}'
