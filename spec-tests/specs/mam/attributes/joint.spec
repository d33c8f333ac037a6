The files in a joint rule are further results of the enclosing action, and do not outdate it.
--- Mamfile
make limits.h notrace
	make joint.limits.h joint
		make table.c
		done table.c generated
	done joint.limits.h generated virtual
	exec - touch limits.h table.c
done limits.h generated
make table.o notrace
	make table.c
	done table.c
	exec - touch table.o
done table.o generated
$ mamake
$ mamake -e
