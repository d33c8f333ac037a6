A failure under -j names the line that the rule lacks, if the file that it missed is another rule's.
--- Mamfile
setv MAMAKE_STRICT 5
make gen.h notrace
	exec - sleep 500; touch %{@}
done
make user.o notrace
	exec - cat gen.h
done
make other.o notrace
	exec - cat nosuch.h
done
$ mamake -k -j3
