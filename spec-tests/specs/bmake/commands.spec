Each line has its own shell, except under -j. Prefixes, -n and -t.
--- Makefile
all:
	cd /; X=set
	@echo "$${X-unset}"
	+@echo always
nested: .MAKE
	@echo nested
$ bmake -r
$ bmake -r -s -j1
$ bmake -r -n all nested
$ bmake -r -t >/dev/null; ls all
