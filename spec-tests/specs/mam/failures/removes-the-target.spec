A failure gives its status, removes the target and stops the build. -k and -i go on.
--- Mamfile
setv MAMAKE_STRICT 5
make top notrace
	make bad notrace
		exec - touch bad; exit 7
	done
	make killed notrace
		exec - touch killed; kill 9
	done
	make good notrace
		exec - touch good
	done
	exec - touch top
done
$ mamake
$ mamake -k
$ has bad killed good top
$ mamake -i
