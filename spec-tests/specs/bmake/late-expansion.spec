A command is expanded only after the one before it has run.
--- Makefile
all:
	@echo written >note
	@echo ${:!cat note!}
$ bmake -r
