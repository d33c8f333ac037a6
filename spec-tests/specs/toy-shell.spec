The toy shell itself: quoting, expansion, control flow, redirections and options.
--- script
greet() { printf '[%s]' "$@"; echo " $#"; return 3; }
greet a 'b  c' "" || echo status $?
words='x  y'; greet $words "$words" ${unset-default} ${words:+set} "$(echo a; echo b | wc -l)"
for name in *.c "*.c" none*; do case $name in a.?) echo first;; \*.c | none*) echo kept $name;; esac; done
if false; then echo no; elif ! test -f a.c; then echo no; else echo yes; fi
(cd /; inner=1; exit 4); echo $? ${inner-unset}
outer=1 sh -c 'echo $outer'; sh -c 'echo ${words-unexported}'
{ echo out; echo error >&2; } >both 2>&1; echo more >>both; cat <both
set -ex
false && echo no
false || :
false
echo not reached
--- a.c
$ sh script
