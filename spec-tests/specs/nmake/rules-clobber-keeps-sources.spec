clean and clobber remove no source, even one that is a target.
The real make differs on purpose.
--- Makefile
:MAKE: one.mk two.mk
--- one.mk
first :COPY: one.mk
:ALL: first
--- two.mk
:ALL:
$ nmake -s; nmake -s clean; ls *.mk; nmake -s; ls first; nmake -s clobber; ls *.mk; test -f first
$ nmake -s; echo ':MAKE: one.mk' >Makefile; nmake -s clobber; ls *.mk
$ printf 'two.mk : .FORCE\n\tgrep -q ALL $(<)\n' >Makefile; nmake -s; echo >>two.mk; nmake -s; nmake -s clobber; ls t*
