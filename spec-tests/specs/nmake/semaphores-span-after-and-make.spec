A target holds its semaphore through its .AFTER prerequisites, and a .MAKE action waits for one too.
--- Makefile
all : a b m
lock : .SEMAPHORE
a : lock late
	sleep 0.1; echo a
late : .AFTER .VIRTUAL .FORCE
	sleep 0.1; echo after a
b : lock
	sleep 0.1; echo b
m : lock .MAKE .FORCE .VIRTUAL
	print m
$ nmake -s -j4
