Making a rule twice is a warning below level 3. A second action is skipped, but a first one counts.
--- Mamfile
make x virtual notrace
	exec - echo first
done
make x virtual
	make inner virtual notrace
		exec - echo inner
	done
	exec - echo second
done
makp y dontcare
make y notrace
	exec - touch y
done
$ mamake MAMAKE_STRICT=2
$ mamake MAMAKE_STRICT=3
