The modifier :tt.
The real make differs on purpose.
--- Makefile
all:
	@echo ${:Uhello wORLD:tt}
$ bmake -r
