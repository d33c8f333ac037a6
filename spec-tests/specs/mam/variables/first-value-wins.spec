Arguments win over the environment, which wins over the first setv.
--- Mamfile
setv MAMAKE_STRICT 5
setv A file
setv B file
setv C   file  
setv C again
make all virtual
	exec - %{A} %{B} %{B.FORCE} [%{C}] %{PWD} %{MAMAKE}
done
$ export A=environment B=environment
$ mamake -n B=argument
