.for with several variables, nesting and .break.
--- Makefile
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
$ bmake -r
