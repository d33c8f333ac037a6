setv CC runs mamprobe when its results are missing or older, and includes them.
--- Mamfile
setv MAMAKE_STRICT 5
setv CC cc
make all virtual notrace
	exec - echo %{mam_cc_X-unprobed}
done
--- /inst/bin/mamprobe
echo probing $2
echo setv mam_cc_X probed >$1
failif /broken
$ touch /usr/bin/cc
$ mamake
$ export INSTALLROOT=/inst
$ mamake
$ mamake
$ touch /inst/bin/mamprobe /broken
$ mamake
$ has /inst/lib/probe/C/mam/D661E79B
$ mamake CC=nosuch
