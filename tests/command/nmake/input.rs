//! Makefiles that are wrong or run away end with an error that has a place. Large ones just work.

use super::{project, transcript};

#[test]
fn a_mistake_is_an_error_with_a_place() {
    let nested = |open: &str, close: &str| open.repeat(5000) + &close.repeat(5000);
    for (makefile, message) in [
        ("include Makefile".into(), "600 nested"),
        ("f : .FUNCTION\n\treturn $(f)\nprint $(f)".into(), "600 nested"),
        ("\":X:\" : .MAKE .OPERATOR\n\t:X:\n:X:".into(), "600 nested"),
        (format!("print {}", nested("$(", ")")), "600 nested"),
        (format!("let {}", nested("(", ")")), "600 nested"),
        (nested("if 1\n", "end\n"), "200 nested blocks"),
        (format!("print $(X:N={})", nested("@(", ")")), "nested groups"),
        ("X = x\nwhile 1\nX := $(X)$(X)\nend".into(), "MiB in an expanded text"),
        ("if 1\nall :".into(), "missing closing end"),
        ("end".into(), "no matching"),
        ("/* open\nall :".into(), "comment does not end"),
        ("just words".into(), "no operator on line"),
        ("let x = 1 / 0".into(), "divide by zero"),
        ("print $(X:%)".into(), "unknown edit operator: %"),
        ("print $(X:N=@(a)\\2)".into(), "back reference in a shell pattern"),
        ("print $(.SYSCALL fork)".into(), ".SYSCALL fork is not supported"),
        ("alarm soon".into(), "invalid alarm time"),
        ("include nowhere.mk".into(), "nowhere.mk: cannot read"),
    ] {
        let printed = transcript(&project(&makefile), "nmake -n");
        let is_clear = printed.contains("\", line ") && printed.contains(message);
        assert!(is_clear && printed.ends_with("[1]\n"), "{message}: {printed}");
    }
}

#[test]
fn a_makefile_that_calls_itself_comes_to_an_end() {
    let printed = transcript(&project("rules\nall :\n\t$(MAKE) -s\n"), "nmake -s 2>&1 | head -n 1");
    assert_eq!(printed, "make: warning: another make is running on Makefile in .\n");
    let counting = project("rules\nall :\n\t$(MAKE) -s N=$(N)x\n");
    let printed = transcript(&counting, "MAMAKE_NMAKE_LEVEL=97 nmake -s 2>&1 | head -n 1");
    assert_eq!(printed, "make: over the limit of 100 nested runs\n");
}

#[test]
fn a_deep_graph_and_a_long_command_work() {
    let chain: String = (0..30_000).map(|n| format!("t{n} : t{}\n", n + 1)).collect();
    let project =
        project(&format!("{chain}t30000 :\n\techo {} | wc -w\n", "word ".repeat(100_000)));
    assert_eq!(transcript(&project, "nmake -s; nmake -s -j2"), "100000\n100000\n");
}

#[test]
fn files_work_as_editors_save_them() {
    let makefile = "A = one \\\n\ttwo\nall : a.c\n\techo $(A) $(!)\n";
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.trim_end().into(),
        utf16,
    ];
    for form in forms {
        let project = project("");
        project.write("Makefile", form(makefile));
        project.write("a.c", form("#include \"a.h\"\n"));
        project.write("a.h", b"/* \xe9 */");
        assert_eq!(transcript(&project, "nmake -s"), "one two a.c a.h\n");
    }
}

#[test]
fn what_a_source_includes_stays_text() {
    let project = project("all : a.c\n\techo done\n");
    project.write("a.c", "#if 0\n#include \"$(\"exit 7\":R)\"\n#include <$(X:Z)>\n#endif\n");
    assert_eq!(transcript(&project, "nmake -s"), "done\n");
}
