# Try: mamake --cache -j2 check

sources := $(wildcard *.c)
objects := $(sources:%.c=obj/%.o)

initials: $(objects)
	$(LINK.o) $^ -o $@

obj/%.o: %.c | obj
	$(COMPILE.c) -MMD -MP $< -o $@

obj:
	mkdir $@

.PHONY: check clean
check: initials
	test "$$(./initials make abstract machine)" = MAM

clean:
	$(RM) -r initials obj

-include $(objects:.o=.d)
