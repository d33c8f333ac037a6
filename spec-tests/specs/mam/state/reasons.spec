-e names the file and how it differs, however deep it lies.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	make x.c
		makp deep.h
		makp maybe.h dontcare
	done
	loop F %{MORE-one}
		makp %{F}
	done
	exec - touch out
done
$ touch x.c deep.h one two maybe.h
$ mamake
$ echo text >deep.h
$ mamake -e
$ touch -d -5000 deep.h
$ mamake -e
$ rm maybe.h
$ mamake -e
$ mamake -e MORE=two
$ echo edited >out
$ mamake -e MORE=two
$ mamake -e MORE=two
