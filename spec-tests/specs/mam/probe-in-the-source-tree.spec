Older trees keep mamprobe among their sources.
--- /src/bin/mamprobe
echo setv mam_cc_X probed >$1
--- /src/Mamfile
setv CC cc
make all virtual
	exec - ${mam_cc_X}
done all
$ touch /usr/bin/cc
$ mamake -n INSTALLROOT=/build VPATH=/build:/src
