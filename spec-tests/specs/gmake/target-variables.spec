A target's variables reach what is made for it, unless they are private. The longest pattern has the last word.
--- Makefile
flags = base
top: flags += top
top: private secret = hidden
top: export seen = yes
%.x: kind = any
b%.x: kind = special
top: a.x big.x ; @echo $@: $(flags) $(secret) $$seen
a.x big.x: ; @echo $@: $(flags) $(kind) $(secret) $$seen
$ gmake
$ gmake a.x flags=given
