Two targets that nothing orders: one reads the other, and both write a third file.
--- Makefile
all: gen.h user
gen.h:
	echo > $@; echo >log
user:
	cat gen.h > $@; echo >log
$ bmake -r -s --audit
