A tree with no record is judged by times, and a run without state in between is noticed.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	makp in
	exec - echo %{X-} >out
done
$ touch in
$ mamake --no-state
$ mamake -e
$ mamake --no-state -F X=1
$ mamake -e
