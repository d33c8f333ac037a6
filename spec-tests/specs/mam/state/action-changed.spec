A changed variable or shim remakes the rules that use it, and -e quotes the words.
--- Mamfile
setv MAMAKE_STRICT 5
setv FLAGS -O
shim - : %{SHIM-}
make a notrace
	exec - echo %{FLAGS} >a
done
make b notrace
	exec - touch b
done
$ mamake
$ mamake -e FLAGS=-g
$ mamake -e FLAGS=-g
$ mamake -e SHIM=new FLAGS=-g
