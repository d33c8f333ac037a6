A parent follows its prerequisite's prerequisites, even if the action between leaves its target alone.
--- Mamfile
setv MAMAKE_STRICT 5
make top notrace
	make gen.h notrace
		makp in
		exec - update in gen.h
	done
	exec - touch top
done
--- in
text
$ mamake --no-state
$ touch in
$ mamake --no-state
