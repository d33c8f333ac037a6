At level 5 siblings run together, each with its output whole. -c lets it mix. Lower levels are serial.
--- Mamfile
loop N 300 100
	make f%{N} notrace
		exec - echo start %{N}; sleep %{N}; echo end %{N}; touch %{@}
	done
done
$ mamake -j2 MAMAKE_STRICT=5
$ mamake -j2 -F -c MAMAKE_STRICT=5
$ mamake -j2 -F MAMAKE_STRICT=4
