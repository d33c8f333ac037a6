.for key value in a 1 b "x y" c stop d 4
.  if ${value} == stop
.    break
.  endif
.  for n in 1 2
R+= ${key}$n=${value:Q}
.  endfor
.endfor
.for odd in a:b c}d
R+= ${odd}
.endfor
all:
	@echo ${R}
#$ bmake -r
#> a1=1 a2=1 b1="x y" b2="x y" a:b c}d
