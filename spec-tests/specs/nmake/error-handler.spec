A run goes on after an error if `.ERROR` succeeds. A function gets the level and the message, and gives a new level.
The real make differs on purpose.
--- Makefile
rules
.ERROR : .MAKE .VIRTUAL .FORCE .REPEAT
	print handler
	return $(ANSWER)
statements : .MAKE .FORCE
	error 4 trouble
	no operator
	print went on
actions : broken unknown fine
	echo never
broken :
	false
fine :
	echo fine
--- function.mk
rules
.ERROR : .MAKE .FUNCTIONAL .VIRTUAL .FORCE .REPEAT
	print got $(%)
	return $(ANSWER)
all : .MAKE .FORCE
	error 3 trouble
	print went on
$ nmake ANSWER=0
$ nmake ANSWER=-1
$ nmake -s ANSWER=0 actions
$ nmake -s ANSWER=-1 actions
$ nmake -f function.mk ANSWER=1
$ nmake -f function.mk 'ANSWER=5 -'
