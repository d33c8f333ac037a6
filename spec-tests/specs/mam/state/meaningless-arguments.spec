-j and -k in MAMAKEARGS change no action, but an assignment does.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	exec - echo %{MAMAKEARGS}; touch out
done
$ mamake
$ mamake -j2 -k
$ mamake -j2 X=1
