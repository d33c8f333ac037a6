Two unordered rules use the same temporary file.
--- Mamfile
setv MAMAKE_STRICT 5
make a
	exec - echo >tmp; mv tmp a
done
make b
	exec - echo >tmp; mv tmp b
done
$ mamake --audit
