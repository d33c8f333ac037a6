With durations on record, the action with the longest path behind it starts first: here the quick one
that a slow one waits for, then the slowest of the rest.
--- Mamfile
setv MAMAKE_STRICT 5
loop N 10 300 20
	make f%{N} notrace
		exec - sleep %{N}; touch %{@}
	done
done
make quick notrace
	exec - touch %{@}
done
prev quick
make slow notrace
	exec - sleep 900; touch %{@}
done
$ mamake
$ mamake -F -j2 -c
