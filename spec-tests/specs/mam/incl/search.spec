incl looks here, then in the package.
--- Mamfile
setv MAMAKE_STRICT 5
make all virtual
	incl package.mam
	incl local.mam
done
incl nosuch.mam
--- /pkg/src/cmd/INIT/include/package.mam
exec - package %{@}
--- /pkg/src/cmd/INIT/include/local.mam
exec - shadowed
--- local.mam
exec - local
$ mamake -n PACKAGEROOT=/pkg
