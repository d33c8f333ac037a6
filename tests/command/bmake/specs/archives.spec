Members of an archive are targets, with the times that the archive has for them.
The real make differs on purpose.
--- Makefile
.SUFFIXES: .a .o
.o.a:
	@echo add $% to $@; ar crU $@ $%
lib.a: lib.a(one.o a-member-with-a-long-name.o)
	@echo index for $?
--- one.o
--- a-member-with-a-long-name.o
$ touch -t 200001010000 *.o; bmake -r
$ bmake -r
$ touch -t 200101010000 lib.a; touch -t 200201010000 one.o; bmake -r
