The conditional, default and alternative forms.
--- Mamfile
setv MAMAKE_STRICT 5
setv A yes
setv E
make all virtual
	exec - %{A?yes?same?other?} %{A?ye?same?other} %{E?*?full?empty?} %{A?*?%{A}%{A}?%{UNUSED}?} %{E??same?other?}
	exec - %{A-default} %{E-default} %{U-default} [%{U-}] %{U-%{E-%{A}}} %{U-{a}b}
	exec - %{A+alternative} [%{E+alternative}] [%{U+alternative}]
done
$ mamake -n
