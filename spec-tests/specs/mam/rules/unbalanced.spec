Each make needs its done, and no done may be spare.
--- open
make out
	exec - touch out
--- spare
done
--- mismatched
make x virtual
done y
--- nameless
make
$ mamake -f open
$ mamake -f spare
$ mamake -f mismatched
$ mamake -f nameless
