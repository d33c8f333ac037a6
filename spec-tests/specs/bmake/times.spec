A target is compared with its sources by the times that the files have once those sources are made.
--- Makefile
all: parser.h user
parser.c: in
	@echo generating; cp in parser.c; cp in parser.h
parser.h: parser.c
	@echo needless
stable: in
	@echo checking; test -f $@ || cp in $@
user: stable
	@echo using; cp stable $@
--- in
one
$ bmake -r
$ echo two >in
$ bmake -r
$ echo three >in
$ bmake -r -j1
$ echo four >in
$ bmake -r --state
