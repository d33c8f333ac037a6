-r builds INIT first, then libraries before their users.
--- cmd/app/Mamfile
bind -la
--- cmd/INIT/Mamfile
--- lib/liba/Mamfile
	bind -lz dontcare
--- lib/libz/Mamfile
bind -lz
$ mkdir lib/empty
$ mamake -r '*/*' INSTALLROOT=/build install
$ mamake -r 'lib/*z' test
$ mamake -N -r 'lib/*z'
$ mamake -r 'nosuch/*'
