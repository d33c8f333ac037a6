A file that includes itself is an error.
--- Mamfile
setv MAMAKE_STRICT 5
incl ./a
--- a
incl ./b
--- b
incl ./a
$ mamake
