Misspelt commands, attributes and targets get suggestions.
--- command
mkae x
--- comment
# a comment
--- pasted
make x
--- attribute
make x virtaul
--- brace
setv A %{B-x
--- Mamfile
makp install virtual
$ mamake -f command
$ mamake -f comment
$ mamake -f pasted
$ mamake -f attribute
$ mamake -f brace
$ mamake instal
$ mamake -f nosuch
