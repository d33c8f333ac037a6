//! Files as people save them, and input that exceeds the limits.

use crate::common::Project;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

const CLEAN: &str = "setv MAMAKE_STRICT 5\nsetv A é\nmake o virtual notrace\nloop N 1 2\nexec - echo %{A}%{N}\ndone\ndone\n";

#[test]
fn every_ordinary_way_to_save_a_file_gives_the_same_result() {
    // Long enough to cross the edges of the reader's window.
    for padding in [0, 9000] {
        let text = CLEAN
            .replace("loop N 1 2\n", &format!("loop N 1 2\n{}", "note padding\n".repeat(padding)));
        let windows = text.replace('\n', "\r\n");
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        for bytes in [
            text.clone().into(),
            text.trim_end().into(),
            text.replace('\n', "\n \t\n\n").into(),
            text.replace('\n', "\r").into(),
            windows.clone().into(),
            format!("\u{feff}{windows}").into(),
            utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
        ] {
            let project = Project::empty();
            project.write("Mamfile", bytes);
            assert_eq!(project.run(&[]).success(), "é1\né2\n");
            assert_eq!(project.shell("cat Mamfile | $M -f -").success(), "é1\né2\n");
        }
    }
}

#[test]
fn names_and_actions_need_not_be_utf8() {
    let project = Project::empty();
    project.write("Mamfile", b"make caf\xe9\nexec - echo \xe9 >%{@}\ndone\n");
    project.run(&[]).success();
    assert_eq!(
        std::fs::read(project.root().join(OsStr::from_bytes(b"caf\xe9"))).unwrap(),
        b"\xe9\n"
    );
}

#[test]
fn what_is_not_text_is_refused_by_name() {
    for (bytes, message) in [
        (&b"\xff\xfe\0\0n\0\0\0"[..], "UTF-32"),
        (b"\xff\xfen\0o", "damaged UTF-16"),
        (b"note one\nnote \0\n", "Mamfile:2:1: error: NUL byte"),
    ] {
        let project = Project::empty();
        project.write("Mamfile", bytes);
        project.run(&[]).fails_with(1, message);
    }
    Project::new("incl ./pipe")
        .shell("mkfifo pipe; $M")
        .fails_with(1, "./pipe: not a regular file");
    Project::new("").run(&["-f", "."]).fails_with(1, ".: not a regular file");
}

#[test]
fn rules_nest_to_any_depth() {
    let opening: String =
        (0..100_000).map(|depth| format!("make v{depth} virtual notrace\n")).collect();
    let rest = "done\n".repeat(100_000);
    let project = Project::new(&format!(
        "{opening}exec - echo bottom\n{rest}make f\nprev v0\nexec - touch f\ndone"
    ));
    assert_eq!(project.run(&[]).success(), "bottom\n");
    assert_eq!(project.run(&["-F", "f"]).success(), "");
}

#[test]
fn runaway_input_meets_a_named_limit() {
    let doubling: String =
        (0..40).map(|n| format!("setv V{} %{{V{n}}}%{{V{n}}}\n", n + 1)).collect();
    let loops = format!(
        "{}note {}\n{}",
        "loop N 0 1 2 3 4 5 6 7 8 9\n".repeat(20),
        "x".repeat(9999),
        "done\n".repeat(20)
    );
    for (mamfile, limit) in [
        (format!("setv V0 x\n{doubling}"), "64 MiB in a line"),
        (format!("setv A {}{}", "%{U-".repeat(2000), "}".repeat(2000)), "1000 nested expansions"),
        ("loop N a\n".repeat(2000), "1000 nested loops"),
        (loops, "1024 MiB of text"),
        ("setv A a\nsetv B %{A@yes}".into(), "64 MiB in a line"),
        ("incl /dev/zero".into(), "256 MiB in a file"),
    ] {
        Project::new(&mamfile).run(&[]).fails_with(1, &format!("over the limit of {limit}"));
    }
}

#[test]
fn a_file_cannot_steer_the_terminal_through_an_error() {
    let run = Project::new("\x1b[2Jwrong").run(&[]);
    assert!(
        !run.stderr.contains('\x1b') && run.stderr.contains("[2Jwrong: not a command name"),
        "{run:?}"
    );
}
