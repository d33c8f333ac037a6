FEATURE headers are made by iffe from each kind of source.
The real make differs on purpose.
--- Makefile
IFFE = sh stand-in
all : FEATURE/one FEATURE/two FEATURE/three FEATURE/four
.SOURCE : data
--- stand-in
shift 5
mkdir -p FEATURE
name=$(echo "$@" | sed -E 's,.*(run|def) (features/)?([a-z]*).*,\3,')
echo "$@" >FEATURE/$name
--- features/one
--- two.iffe
--- features/four.sh
: include table
--- data/table
$ nmake -s; cat FEATURE/one FEATURE/two FEATURE/three FEATURE/four
$ echo 1 >data/table; nmake 2>&1 | grep -c stand-in
$ printf 'own :LIBRARY: +lm\nuse :: -lown -lutil\n' >>Makefile; nmake -s -F FEATURE/one; cat FEATURE/one
