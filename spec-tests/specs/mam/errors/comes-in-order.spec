What is written before a faulty line is made first.
--- Mamfile
setv MAMAKE_STRICT 5
make first notrace
	exec - sleep 100; touch first
done
exec - stray
wrong
$ mamake
