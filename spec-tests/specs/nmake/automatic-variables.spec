The automatic variables of an action.
--- Makefile
.SOURCE : dir
LEVEL == 3
top : out
out : one two (LEVEL) group
	echo "$(<) for $(<<): files $(*), new $(>), all $(~), state $(&:T=E)"
	touch $(<)
group : .VIRTUAL
--- one
--- dir/two
$ nmake -s
$ echo more >>dir/two; nmake -s
$ nmake -s
