bind follows .req files and lib/lib, and depends on static libraries.
--- Mamfile
setv MAMAKE_STRICT 5
make app notrace
	bind -lfoo
	exec - echo '%{mam_libfoo}' / '%{mam_libbar}' / %{^}; touch app
done
--- foo.req
 -lfoo -lbar
--- /inst/lib/lib/bar
-lbar -lm - -lfoo
$ export INSTALLROOT=/inst
$ touch libfoo.a /inst/lib/libbar.a
$ mamake
$ mamake
$ touch /inst/lib/libbar.a
$ mamake -e
