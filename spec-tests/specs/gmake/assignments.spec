Each operator expands its value at its own time, and the command line wins unless the makefile says `override`.
--- Makefile
colour = red
late = $(colour)
early := $(colour)
escaped :::= $(colour) $$5
asked != echo one; echo two
late += $(colour)
early += $(colour)
colour ?= green
colour = blue
override size += large
define lines :=
first $(colour)
second
endef
gone = soon
undefine gone
$(foreach v,late early escaped asked size gone,$(info $v: [$($v)] $(flavor $v) $(origin $v)))
$(info $(lines))
all: ; @:
$ gmake
$ gmake colour=white size=small
