A semaphore lets as many actions run as it has .SEMAPHORE attributes. Other actions pass those that wait for it.
--- Makefile
all : a b c free
two : .SEMAPHORE .SEMAPHORE
a : two
	sleep 0.6; echo a ends
b : two
	sleep 1.2; echo b ends
c : two
	echo c starts
free :
	sleep 0.2; echo free ends
$ nmake -s -j4
