A script's output is part of an action, also on a line with something that is not.
--- Mamfile
setv MAMAKE_STRICT 5
setv FILE version
make out notrace
	exec - echo %{?} %{MAMAKE} %{FILE@cat $1} >out
done
$ echo 1 >version
$ mamake
$ mamake
$ echo 2 >version
$ mamake -e
