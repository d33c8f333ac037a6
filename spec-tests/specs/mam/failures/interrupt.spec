An interrupt removes the targets that were being written, and no others.
--- Mamfile
setv MAMAKE_STRICT 5
make begun notrace
	exec - echo output; echo half >begun; sleep 500
done
make untouched notrace
	exec - sleep 100; interrupt 15
done
$ touch untouched
$ mamake -j2 -F
$ has begun untouched
