%{?} works inside other expansions, and outside exec.
--- Mamfile
setv MAMAKE_STRICT 5
make lib notrace
	loop N a b
		make %{N}.o notrace
			makp %{N}.c
			exec - touch %{@}
		done
	done
	setv CHANGED %{?}
	exec - echo %{?+some} %{?@echo $#} %{CHANGED}; touch lib
done
$ touch a.c b.c
$ mamake
$ mamake
$ touch b.c
$ mamake
$ mamake
