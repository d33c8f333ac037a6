.SOURCE : dir
LEVEL == 3
top : out
out : one two (LEVEL) group
	echo "$(<) for $(<<): files $(*), new $(>), all $(~), state $(&:T=E)"
	touch $(<)
group : .VIRTUAL
#= one
#= dir/two
#$ nmake -s
#> out for top: files one dir/two, new one dir/two, all one dir/two (LEVEL) group, state LEVEL=3
#$ echo more >>dir/two; nmake -s
#> out for top: files one dir/two, new dir/two, all one dir/two (LEVEL) group, state LEVEL=3
#$ nmake -s
