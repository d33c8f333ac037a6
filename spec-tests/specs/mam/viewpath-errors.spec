The build directory must be inside the first view.
--- Mamfile
setv MAMAKE_STRICT 5
$ mkdir /elsewhere
$ mamake VPATH=/nosuch:/build
$ mamake VPATH=/elsewhere:/build
