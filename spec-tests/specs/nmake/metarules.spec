Chains of metarules, and one with two targets.
--- Makefile
all : x.three y.two
%.two : %.one
	echo $(>) to $(<), stem $(%); cp $(>) $(<)
%.three %.log : %.two
	echo $(>) to $(<); touch $(<)
--- x.one
--- y.one
$ nmake -s; nmake -s
$ rm x.log; nmake -s
$ nmake -s z.two
