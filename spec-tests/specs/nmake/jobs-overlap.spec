Under -j two actions run at once.
--- Makefile
all : a b
	echo both
a :
	touch a.began; until test -f b.began; do sleep 0.01; done
b :
	touch b.began; until test -f a.began; do sleep 0.01; done
$ nmake -s -j2
