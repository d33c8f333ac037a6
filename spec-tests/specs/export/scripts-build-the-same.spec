An exported script and an exported Mamfile leave what the make itself does.
--- Mamfile
setv MAMAKE_STRICT 5
make out notrace
	makp in
	exec - echo 'a  $b' | cat in - >%{@}
done
--- BSDmakefile
out: in
	@echo 'a  $$b' | cat $> - >$@
--- Nmakefile
rules
out : in
	echo 'a  $b' | cat $(*) - > $(<)
--- in
text
$ mamake --export sh >script; sh script; cat out; rm out
$ bmake -r -f BSDmakefile --export sh >script; sh script; cat out; rm out
$ nmake --export sh >script; sh script 2>/dev/null; cat out; rm out
$ bmake -r -f BSDmakefile --export mam >flat; mamake -f flat 2>/dev/null; cat out; rm out
$ nmake --export mam >flat; mamake -f flat 2>/dev/null; cat out
