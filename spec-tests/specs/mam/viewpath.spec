Sources are replaced by their paths in the other views, and -I is repeated for each.
--- /src/d/Mamfile
setv MAMAKE_STRICT 5
shim - echo shim in.c
make out virtual notrace
	makp in.c
	makp far.h
	makp both.h
	make gen.h notrace
		exec - touch gen.h
	done
	exec - echo in.c X=far.h in.c=1 both.h gen.h other.c later.c
	exec - echo -I. -Isub -I sub -I/abs
done
makp later.c
$ touch /src/d/in.c /src/d/both.h /src/d/gen.h /src/d/later.c /far/d/far.h /obj/d/both.h
$ cd /obj/d
$ mamake VPATH=/obj:/src:/far
