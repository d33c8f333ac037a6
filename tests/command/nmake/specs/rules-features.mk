#! ours
IFFE = sh stand-in
all : FEATURE/one FEATURE/two FEATURE/three
#= stand-in
shift 3
mkdir -p FEATURE
for name; do :; done
name=${name#features/}
echo "$@" >FEATURE/${name%.*}
#= features/one
#= two.iffe
#$ nmake -s; cat FEATURE/one FEATURE/two FEATURE/three
#> run features/one
#> run two.iffe
#> def three
#$ printf 'own :LIBRARY: +lm\nuse :: -lown -lutil\n' >>Makefile; nmake -s -F FEATURE/one; cat FEATURE/one
#> ref -lm -lutil : run features/one
