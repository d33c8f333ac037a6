After a failure the running actions finish, and no more start.
--- Mamfile
setv MAMAKE_STRICT 5
make slow notrace
	exec - sleep 100; touch slow
done
make bad notrace
	exec - exit 4
done
make later notrace
	exec - touch later
done
$ mamake -j2
$ has slow later
