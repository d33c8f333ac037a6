The automatic variables depend on the line's position.
--- Mamfile
setv MAMAKE_STRICT 5
make all virtual
	exec - [%{@}|%{<}|%{^}|%{?}]
	makp x dontcare
	make y virtual
		exec - y
	done
	prev x
	exec - [%{@}|%{<}|%{^}|%{?}]
done
$ mamake -n
