Variants are built in cc- directories.
The real make differs on purpose.
It needs what a sandbox hides.
--- Makefile
INSTALLROOT = root
SIZE == 1
app$(VARIANTID) :: main.c -lkit$(VARIANTID)
kit$(VARIANTID) :LIBRARY: kit.c
big :VARIANT:
	SIZE == 9
never :VARIANT: nowhere
	SIZE == 0
:DLL:
--- main.c
int kit(void);
int main(void) { return kit(); }
--- kit.c
int kit(void) { return SIZE; }
$ nmake -s install; root/bin/app
$ nmake -s cc-g install; nmake -s cc- install; find root -type f | sort; ls -d cc-*
$ root/bin/app-big
$ nmake -s clobber; ls
