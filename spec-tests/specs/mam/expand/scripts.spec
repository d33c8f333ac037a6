Fields go to a script as lines or as parameters. An empty value runs nothing, and a failure is an error.
--- Mamfile
setv MAMAKE_STRICT 5
setv SRC one   two
setv E
make all virtual
	exec - [%{SRC|cat}] [%{SRC@echo $2; echo $#}] [%{E@exit 1}]
done
setv BAD %{SRC@exit 3}
$ mamake -n
