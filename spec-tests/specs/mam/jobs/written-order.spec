Ready actions start in the order written, whatever durations are on record. So a quick action that
nothing names is over before one that is written much later starts, and a file that it leaves is there
when a later rule is checked.
--- Mamfile
setv MAMAKE_STRICT 5
make quick notrace
	exec - touch %{@} side.h
done
loop N 10 300 20
	make f%{N} notrace
		exec - sleep %{N}; touch %{@}
	done
done
make slow notrace
	makp side.h
	exec - sleep 900; cat quick; touch %{@}
done
$ mamake -j2 -c
$ mamake -F -j2 -c
