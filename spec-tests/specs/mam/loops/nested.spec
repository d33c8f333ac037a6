Loops nest, and their variables are restored.
--- Mamfile
setv MAMAKE_STRICT 5
setv N outer
make all virtual
	loop N a b
		loop E 1 2
			makp %{N}%{E} virtual
		done
	done
	exec - %{N} %{E-unset}: %{^}
done
$ mamake -n
