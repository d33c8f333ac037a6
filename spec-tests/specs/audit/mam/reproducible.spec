A second run of each action shows what is not reproducible.
--- Mamfile
setv MAMAKE_STRICT 5
make steady
	exec - echo 1 >>steady
done
make dated
	exec - date +%s%N >dated
done
$ mamake --audit=reproducible
$ cat steady
