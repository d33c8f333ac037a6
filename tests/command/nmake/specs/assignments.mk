LATE = $(VALUE)
VALUE = first
EARLY := $(VALUE)
VALUE = second
LIST = a
LIST += $(VALUE)
HIDDEN = seen
HIDDEN &= unseen
all : .MAKE
	print $(LATE), $(EARLY), $(LIST), $(HIDDEN), $(HIDDEN:VP), $(NONE|VALUE), $(NONE|"text")
#$ nmake -n
#> second, first, a second, seen unseen, seen, second, text
#$ nmake -n VALUE=given LIST+=more
#> given, given, a given more, seen unseen, seen, given, text
#$ VALUE=environment NONE=environment nmake -n
#> second, first, a second, seen unseen, seen, environment, environment
