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
#$ touch -t 200001010000 old; touch -t 200101010000 file always twice; touch -t 200201010000 new; bmake -r
#> file for new of old new
#> always
#> twice for new
#> twice anyway
#$ touch file; bmake -r file
#> `file' is up to date.
#$ bmake -r -q file; echo $?; bmake -r -q twice; echo $?
#> `file' is up to date.
#> 0
#> 1
