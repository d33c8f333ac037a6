A missing file is also tried with .exe.
--- Mamfile
setv MAMAKE_STRICT 5
make tool notrace
	exec - touch tool.exe
done
make all virtual notrace
	makp other
	exec - echo other
done
$ touch other.exe
$ mamake
$ mamake
