Meta mode compares commands, and traces inputs.
--- Makefile
.MAKE.MODE= meta verbose curdirOk=yes
out: in
	@cat in header >$@; echo ${TEXT} >>$@
--- in
--- header
$ bmake -r; bmake -r; grep CMD out.meta
$ echo more >>header; bmake -r
$ bmake -r TEXT=other
