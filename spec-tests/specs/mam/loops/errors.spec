A loop needs words, a bare done, and an end in its own file.
--- empty
loop X %{U-}
--- named
loop X a
done X
--- open
loop X a
--- across
loop X a b
incl ./end
--- end
done
$ mamake -f empty
$ mamake -f named
$ mamake -f open
$ mamake -f across
