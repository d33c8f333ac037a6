bind includes the library's header rules once, and depends on them each time.
--- Mamfile
setv MAMAKE_STRICT 5
loop N a b
	make %{N}.o notrace
		bind -lfoo
		exec - echo [%{^}] %{INCLUDE_AST}; touch %{@}
	done
done
--- /inst/lib/mam/foo
setv INCLUDE_AST %{INSTALLROOT}/include/ast
make _hdrdeps_libfoo_ virtual
	makp %{INCLUDE_AST}/foo.h
done
$ export INSTALLROOT=/inst
$ touch /inst/include/ast/foo.h
$ mamake
$ mamake b.o
$ touch /inst/include/ast/foo.h
$ mamake -e
