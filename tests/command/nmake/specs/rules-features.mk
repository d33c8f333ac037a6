#! ours
IFFE = sh stand-in
all : FEATURE/one FEATURE/two FEATURE/three
#= stand-in
shift 3
mkdir -p FEATURE
name=${2#features/}
echo "$@" >FEATURE/${name%.*}
#= features/one
#= two.iffe
#$ nmake -s; cat FEATURE/one FEATURE/two FEATURE/three
#> run features/one
#> run two.iffe
#> def three
