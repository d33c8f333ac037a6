prev, a done with running children and a virtual action each hold back all that follows.
--- Mamfile
setv MAMAKE_STRICT 5
make slow.h notrace
	exec - sleep 100; touch %{@}
done
prev slow.h
make group virtual
	make child notrace
		exec - cat slow.h; sleep 100; touch %{@}
	done
done
make v virtual notrace
	exec - cat child; sleep 100; touch side.h
done
makp side.h
$ mamake -j4
