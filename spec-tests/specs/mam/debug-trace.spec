-D shows files, variables and views.
--- /src/Mamfile
setv A 1
makp in
$ touch /src/in
$ mamake -D3 VPATH=/build:/src
