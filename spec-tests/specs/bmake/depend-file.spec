A missing file in .depend is no error.
--- Makefile
program: main.c
	@echo build for $?
--- .depend
program: header.h gone.h
--- named.mk
NAME= deps
.MAKE.DEPENDFILE= ${NAME}
all:
--- deps
all: gone.h
--- main.c
--- header.h
$ touch -t 200001010000 main.c; touch -t 200101010000 program; bmake -r -d0
$ bmake -r -f named.mk
