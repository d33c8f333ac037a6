#! ours
.SUFFIXES: .a .o
.o.a:
	@echo add $% to $@; ar crU $@ $%
lib.a: lib.a(one.o a-member-with-a-long-name.o)
	@echo index for $?
#= one.o
#= a-member-with-a-long-name.o
#$ touch -t 200001010000 *.o; bmake -r
#> add one.o to lib.a
#> add a-member-with-a-long-name.o to lib.a
#> index for one.o a-member-with-a-long-name.o
#$ bmake -r
#> `lib.a' is up to date.
#$ touch -t 200101010000 lib.a; touch -t 200201010000 one.o; bmake -r
#> add one.o to lib.a
#> index for one.o
