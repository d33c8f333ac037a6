By default times decide. With --state, a changed command and a restored source count too.
The real make differs on purpose.
--- Makefile
TEXT?= plain
out: in
	cat in >$@; echo ${TEXT} >>$@
--- in
$ bmake -r; bmake -r TEXT=other; ls
$ rm out; bmake -r --state; bmake -r --state -j2
$ bmake -r --state TEXT=other
$ echo old >in; touch -t 199001010000 in; bmake -r --state TEXT=other; cat out
