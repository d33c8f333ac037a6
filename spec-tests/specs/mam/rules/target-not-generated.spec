An action must leave its target, unless that is dontcare. Under -i that is only a warning.
--- Mamfile
setv MAMAKE_STRICT 5
make optional dontcare notrace
	exec - true
done
make x notrace
	exec - true
done
$ mamake
$ mamake -i x
