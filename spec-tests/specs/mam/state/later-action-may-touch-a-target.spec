A later action of the same build may change a target, and a directory's time does not count.
--- Mamfile
setv MAMAKE_STRICT 5
make dir notrace
	exec - mkdir dir
done
make dir/tool notrace
	prev dir
	exec - echo tool >%{@}
done
make stripped notrace
	prev dir/tool
	exec - echo stripped >dir/tool; touch %{@}
done
$ mamake
$ touch dir/other
$ mamake -e
