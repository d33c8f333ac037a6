all:
	@echo written >note
	@echo ${:!cat note!}
#$ bmake -r
#> written
