A damaged or newer record gives one warning and a safe build.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	exec - touch out
done
$ mamake
$ echo rubbish >.mamake/state
$ mamake -e
$ mamake -e
$ echo mamake state 2 >.mamake/state
$ mamake -e
$ mamake -e
$ cat .mamake/.gitignore
