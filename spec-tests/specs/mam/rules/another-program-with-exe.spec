A file with .exe that the rule did not make neither stands in for its target nor is removed with it.
--- Mamfile
setv MAMAKE_STRICT 5
make tool notrace
	exec - exit 3
done
$ touch tool.exe
$ mamake
$ has tool.exe
