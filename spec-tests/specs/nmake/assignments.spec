Each assignment operator, against the command line and the environment.
--- Makefile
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
$ nmake -n
$ nmake -n VALUE=given LIST+=more
$ VALUE=environment NONE=environment nmake -n
