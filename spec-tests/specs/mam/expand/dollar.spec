What ${} does at each level.
--- Mamfile
setv A mam
setv E
make all virtual
	exec - ${A} ${U} [${U#x}] [${A:-x}] ${E:-${A}} ${A=x} ${A[1]} ${U-x}
done
$ mamake -n
$ mamake -n MAMAKE_STRICT=2
$ mamake -n MAMAKE_STRICT=4
