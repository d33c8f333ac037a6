A named target gets what is inside it, and the files that it reaches through prev.
--- Mamfile
setv MAMAKE_STRICT 5
make install virtual notrace
	make a notrace
		exec - touch a
	done
	make b notrace
		exec - touch b
	done
	makp missing
	exec - echo installing
done
make test virtual notrace
	prev install
	prev a
	exec - echo testing
done
$ mamake test
$ mamake b
