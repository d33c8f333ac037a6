Each action has a header with its lines, and is traced unless it is notrace. A note is not expanded.
--- Mamfile
setv MAMAKE_STRICT 5
note a comment with %{UNDEFINED}
make %{INSTALLROOT}/out
	exec - echo one
	exec - touch %{@}
done
make quiet virtual notrace
	exec - echo two
done
$ export INSTALLROOT=/inst PACKAGEROOT=/build
$ mamake -f /build/Mamfile
