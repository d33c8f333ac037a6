incl waits for the rule that writes its file, whatever target is named.
--- Mamfile
setv MAMAKE_STRICT 5
make gen.mam notrace
	exec - sleep 100; echo setv G generated >%{@}
done
incl ./gen.mam
make all virtual notrace
	exec - echo %{G}
done
$ mamake -j2 all
