An edit while the action runs is not lost.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	makp in
	exec - cat in >out; update later in
done
--- in
old
--- later
new
$ mamake
$ mamake -e
$ mamake -e
$ cat out
