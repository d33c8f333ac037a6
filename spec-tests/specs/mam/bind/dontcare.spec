A dontcare library that does not link is left out.
--- Mamfile
setv MAMAKE_STRICT 5
bind -lm dontcare
bind -lnope dontcare
make all virtual
	exec - [%{mam_libm}] [%{mam_libnope}]
done
bind m
$ touch /usr/lib/libm.so
$ mamake -n
