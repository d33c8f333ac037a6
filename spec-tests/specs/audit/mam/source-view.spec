A file in a source view is named as the Mamfile would name it, and is not for writing.
--- Mamfile
setv MAMAKE_STRICT 5
make out
	exec - cat ../hidden >out; touch ../litter
done
make all virtual
	exec - touch ../more
done
--- hidden
$ mkdir objects; cd objects
$ mamake --audit VPATH=/build/objects:/build
