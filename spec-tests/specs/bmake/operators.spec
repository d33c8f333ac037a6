The dependency operators, and -q.
--- Makefile
all: file always twice
file: old new
	@echo file for $? of $>
always! old
	@echo always
twice:: old
	@echo twice for old
twice:: new
	@echo twice for new
twice::
	@echo twice anyway
$ touch -t 199001010000 old; touch -t 199101010000 file always twice; touch -t 199201010000 new; bmake -r
$ touch file; bmake -r file
$ bmake -r -q file; echo $?; bmake -r -q twice; echo $?
