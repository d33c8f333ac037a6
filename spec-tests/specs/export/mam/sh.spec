A Mamfile as a shell script. The export builds nothing.
--- Mamfile
setv MAMAKE_STRICT 5
shim - greet() { echo "hello $1"; }
make all virtual
	make gen.h
		makp gen.in
		exec - cp gen.in %{@}
	done
	make main.o
		make main.c
			prev gen.h
			makp local.h dontcare
		done
		exec - cc -DNAME='"a $b"' -c main.c
	done
	make app notrace
		prev main.o
		exec - greet '100% #1'
		exec - cc -o %{@} main.o
	done
done
--- gen.in
--- main.c
$ mamake --export sh
$ ls -A
