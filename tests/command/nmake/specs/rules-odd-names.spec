Names with blanks and quotes stay whole in the actions of the base rules.
The real make differs on purpose.
--- Makefile
INSTALLROOT = root
"my tool" :: "my main.c" a&b.c "it's.c"
"lib x.a" :: "o p.c"
"say it" :: "say it.sh"
"other name" :LINK: "my tool"
$(ETCDIR) :INSTALLDIR: "a;b"
:ALL: "my out"
"my out" :
	echo text >"my out"
--- my main.c
int main(void) { return 0; }
--- a&b.c
int one;
--- it's.c
int two;
--- o p.c
int three;
--- say it.sh
--- a;b
$ nmake -s install; nmake install; nmake list.install
$ nmake -s clobber.install clobber; ls; find root -type f
$ nmake install 'INSTALLROOT=two words'
