Actions that name two semaphores in opposite orders do not wait for each other. After a failure, one that waits never starts.
--- Makefile
all : a b c
left : .SEMAPHORE
right : .SEMAPHORE
a : left right
	sleep 0.1; echo a
b : right left
	echo b; exit 3
c : left
	echo c > c.ran
$ nmake -s -j3
$ test -f c.ran || echo c never ran
$ nmake -s -j3 -k
$ cat c.ran
