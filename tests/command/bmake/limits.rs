//! Makefiles that run away end with an error that has a place, and large ones just work.

use super::{project, transcript};

#[test]
fn a_runaway_is_an_error_with_a_place() {
    let nested = |open: &str, close: &str| open.repeat(5000) + &close.repeat(5000);
    for (makefile, message) in [
        (".include \"Makefile\"".into(), "1000 nested includes"),
        (format!(".info {}", nested("${:U", "}")), "1000 nested expressions"),
        (format!(".info {}", nested("${1:?", ":}")), "1000 nested expressions"),
        (format!(".if {}", nested("(", ")")), "1000 nested expressions"),
        ("M= $${M}\n.info ${:Ua:${M}}".into(), "1000 nested expressions"),
        (".info ${:U:range=99999999999}".into(), "expressions and words"),
        (format!("all: {}", "{a,b}".repeat(50)), "with braces"),
        (".SUFFIXES: .a\nall: x.a\n.a.a: $${.TARGET}.a".into(), "in the names of targets"),
        (
            format!(
                "L:= ${{:U:range=1000}}\n.for a in $L\n.for b in $L\n#{}\n.endfor\n.endfor",
                "x".repeat(9999)
            ),
            "text from loops",
        ),
    ] {
        let printed = transcript(&project(&makefile), "bmake -r");
        let is_clear = printed.contains("Makefile\" line ") && printed.contains(message);
        assert!(is_clear && printed.ends_with("[2]\n"), "{printed}");
    }
}

#[test]
fn a_deep_graph_and_a_long_command_work() {
    let chain: String = (0..30_000).map(|n| format!("t{n}: .WAIT t{}\n", n + 1)).collect();
    let project = project(&format!("{chain}t30000:\n\t@echo ${{:U:range=100000}} | wc -w\n"));
    assert_eq!(transcript(&project, "bmake -r; bmake -r -j1"), "100000\n100000\n");
}
