The functions on words and names, and those that loop and call.
--- Makefile
names := src/main.c util.c  doc/a.b/README
backwards = $(let head tail,$1,$(if $(tail),$(call backwards,$(tail)) )$(head))
$(info $(names:.c=.o) | $(patsubst src/%,%,$(names)) | $(subst /,_,$(names)))
$(info $(dir $(names)) | $(notdir $(names)) | $(suffix $(names)) | $(basename $(names)))
$(info $(filter %.c,$(names)) | $(filter-out util.c,$(names)) | $(sort b a b) | $(join 1 2,x y z))
$(info $(words $(names)) $(word 2,$(names)) | $(wordlist 2,9,a b c) | $(lastword $(names)))
$(info $(call backwards,1 2 3) | $(or ,x) $(and x,y) $(intcmp 10,9,less,same,more) | $(value backwards))
$(info $(abspath a/../b) $(wildcard *.txt) $(shell exit 3)$(.SHELLSTATUS))
$(file >list,one)
$(file >>list,two)
$(foreach n,$(file <list),$(eval $n: ; @echo made $$@))
bad: ; $(word 0,a)
--- b.txt
--- a.txt
$ gmake one two bad
