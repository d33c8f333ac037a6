#! ours
:MAKE: one.mk two.mk
#= one.mk
first :COPY: one.mk
:ALL: first
#= two.mk
:ALL:
#$ nmake -s; nmake -s clean; ls *.mk; nmake -s; ls first; nmake -s clobber; ls *.mk; test -f first
#> one.mk
#> two.mk
#> first
#> one.mk
#> two.mk
#> [1]
#$ nmake -s; echo ':MAKE: one.mk' >Makefile; nmake -s clobber; ls *.mk
#> one.mk
#> two.mk
#$ printf 'two.mk : .FORCE\n\tgrep -q ALL $(<)\n' >Makefile; nmake -s; echo >>two.mk; nmake -s; nmake -s clobber; ls t*
#> two.mk
