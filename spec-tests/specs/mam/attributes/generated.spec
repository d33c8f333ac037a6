At level 0, a rule that is marked generated need not leave its target.
--- Mamfile
make bin/mkdir notrace
	exec - true
done bin/mkdir generated
$ mamake
$ mamake MAMAKE_STRICT=1
