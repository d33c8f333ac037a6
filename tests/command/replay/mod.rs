//! `--cache` gives what a clean build gives, and hits where it can, in every dialect.

mod files;
mod format_1;
mod inputs;

use crate::common::Project;

/// `rule TARGET PREREQUISITES ACTION` adds a rule. `build` prints what became of the actions.
const HELPERS: &str = r#"
mkdir build; cd build; : >rules
case $DIALECT in
mamake) echo 'setv MAMAKE_STRICT 5' >Mamfile ;;
bmake) FLAGS=-r; echo '.MAIN: all' >Makefile ;;
nmake) printf 'rules\nall :\n' >Makefile ;;
esac
rule() {
	case $DIALECT in
	mamake)
		echo "make $1"
		for p in $2; do grep -qx "$p" rules && echo "prev $p" || echo "makp $p"; done
		printf 'exec - set +f; %s\ndone\n' "$3" ;;
	bmake) printf 'all: %s\n%s: %s\n\t%s\n' "$1" "$1" "$2" "$3" | sed 's/\$/$$/g' ;;
	nmake) printf 'all : %s\n%s : %s\n\t%s\n' "$1" "$1" "$2" "$3" ;;
	esac >>$(ls M*file)
	echo "$1" >>rules
}
build() {
	"$M" --dialect $DIALECT $FLAGS --cache=../store --explain "$@" >../log 2>&1 || echo failed
	cat ../log >&2
	echo "ran $(($(grep -c '# reason' ../log) - $(grep -c '# restored' ../log))), restored $(grep -c '# restored' ../log)"
}
quietly() { build "$@" | grep failed; }
said() { grep -qF -- "$1" ../log && echo "said $1"; }
"#;

#[track_caller]
fn in_dialects(dialects: &[&str], script: &str, expected: &str) {
    for dialect in dialects {
        let run = Project::empty().shell(&format!("DIALECT={dialect}\n{HELPERS}\n{script}"));
        let lines: Vec<_> = run.stdout.lines().collect();
        assert_eq!(lines.join("; "), expected, "{dialect}: {script}\n{}", run.stderr);
    }
}

/// Runs `script`, and compares its lines of output, joined by semicolons.
#[track_caller]
fn check(script: &str, expected: &str) {
    in_dialects(&["mamake", "bmake", "nmake"], script, expected);
}
