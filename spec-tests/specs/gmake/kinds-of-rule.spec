Static pattern, grouped, double-colon and suffix rules, with order-only prerequisites and a second expansion.
--- Makefile
.SUFFIXES: .text .page
.SECONDEXPANSION:
all: one.s two.s left right log intro.page late
one.s two.s: %.s: %.text | folder ; @echo $@ from $< after $|, stem $*
left right &: ; @echo both by $@
log:: ; @echo first
log:: ; @echo second
.text.page: ; @echo $@ from $<
late: $$($$@_needs) ; @echo $@ from $^
late_needs = one.text two.text one.text
folder: ; @echo $@
--- one.text
--- two.text
--- intro.text
$ gmake
