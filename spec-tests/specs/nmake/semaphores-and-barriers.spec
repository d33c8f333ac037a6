A semaphore and a - keep actions from overlapping.
--- Makefile
all : a b - c
lock : .SEMAPHORE
a b : lock
	mkdir held; sleep 0.1; rmdir held; touch $(<)
c :
	ls a b
$ nmake -s -j3
