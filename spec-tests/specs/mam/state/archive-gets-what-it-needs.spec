%{?} lists what the archive has not seen, and everything if its action changed.
--- Mamfile
setv MAMAKE_STRICT 5
make lib notrace
	loop N a b
		make %{N}.o notrace
			makp %{N}.c
			exec - failif %{N}.broken; touch %{@}
		done
	done
	exec - echo %{AR-ar} %{?}; touch lib
done
$ touch a.c b.c
$ mamake
$ touch a.c b.c b.broken
$ mamake
$ rm b.broken
$ mamake
$ mamake AR=gcc-ar
