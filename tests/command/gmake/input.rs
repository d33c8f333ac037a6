//! Encodings, and input that is large or never ends.

use super::{project, transcript};

#[test]
fn a_mark_carriage_returns_and_latin_1_are_read() {
    let project = project("");
    project.write(
        "Makefile",
        b"\xef\xbb\xbfx = caf\xe9 \\\r\n\tlait\r\nall:\r\n\t@echo '$x' >out\r\n",
    );
    assert_eq!(transcript(&project, "gmake"), "");
    assert_eq!(std::fs::read(project.path("out")).unwrap(), b"caf\xe9 lait\n");
}

#[test]
fn what_never_ends_is_an_error_at_a_limit() {
    for (makefile, limit) in [
        ("f = $(if x,$(foreach i,1,$(strip $(call f))))\n$f\n", "5000 nested references"),
        ("f = $(call f,$1$1)\n$(call f,x)\n", "MiB in"),
        ("include Makefile\n", "200 nested includes"),
        (
            "all: ; @:\ninclude a\na: FORCE ; @touch -d @$(MAKE_RESTARTS)1 $@\nFORCE:\n",
            "100 restarts",
        ),
        ("all: ; @MAKELEVEL=201 $(MAKE)\n", "200 nested makes"),
    ] {
        let printed = transcript(&project(makefile), "gmake");
        assert!(printed.contains(limit) && printed.ends_with("[2]\n"), "{makefile}{printed}");
    }
}

#[test]
fn a_chain_of_prerequisites_may_have_any_length() {
    let rules: String = (0..50_000).map(|n| format!("t{n}: t{}\n", n + 1)).collect();
    assert_eq!(transcript(&project(&(rules + "t50000: ; @echo end\n")), "gmake -r"), "end\n");
}

#[test]
fn a_cycle_behind_a_wait_is_dropped() {
    let project =
        project("a: b .WAIT c ; @echo a\nb: ; @true\nc: d ; @echo c\nd: b .WAIT a ; @echo d\n");
    let printed = transcript(&project, "gmake -j2");
    assert_eq!(printed, "gmake: Circular d <- a dependency dropped.\nd\nc\na\n");
}
