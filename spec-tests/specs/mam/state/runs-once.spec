An action that leaves its target alone, or has a source dated in the future, runs once.
--- Mamfile
setv MAMAKE_STRICT 5
make top notrace
	make mid notrace
		makp in
		exec - update in mid
	done
	exec - touch top
done
$ touch in
$ mamake
$ touch -d 99999 in
$ mamake -e
$ mamake -e
