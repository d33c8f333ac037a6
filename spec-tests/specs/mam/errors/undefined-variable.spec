An error shows its line, the way there and a suggestion.
--- Mamfile
setv MAMAKE_STRICT 5
setv CCFLAGS -O
loop F a b
	incl ./rule.mam
done
--- rule.mam
make %{F}.o
	exec - cc %{CFLAGS} -c %{F}.c
done
$ mamake
