A member with commands of its own needs no plain file of its name.
--- Makefile
all: box.a(m.o)
box.a(m.o): m.in
	@cp m.in m.o; ar rcU box.a m.o; rm m.o; echo stored $% from $>
--- m.in
text
$ bmake -r
