A semaphore lets as many actions run as it has .SEMAPHORE attributes. Other actions pass those that wait for it.
--- Makefile
all : a b c free
two : .SEMAPHORE .SEMAPHORE
a : two
	until test -f free.ended; do sleep 0.01; done; echo a ends
b : two
	until test -f c.began; do sleep 0.01; done; echo b ends
c : two
	echo c starts; touch c.began
free :
	sleep 0.2; echo free ends; touch free.ended
$ nmake -s -j4
