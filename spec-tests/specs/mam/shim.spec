A shim precedes the actions that follow, until the next one.
--- Mamfile
setv MAMAKE_STRICT 5
shim - echo first
make a virtual notrace
	exec - echo a
done
shim - echo second
shim - echo shim
make b virtual notrace
	exec - echo b
done
shim -
make c virtual notrace
	exec - echo c
done
$ mamake
