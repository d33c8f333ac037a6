Under -j, bind waits for a library that is made in the same Mamfile.
--- Mamfile
setv MAMAKE_STRICT 5
make libfoo.a notrace
	exec - sleep 100; touch %{@}
done
make app notrace
	bind -lfoo
	exec - echo %{mam_libfoo}; touch app
done
$ mamake -j2
