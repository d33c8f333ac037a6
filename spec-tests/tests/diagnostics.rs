//! A dialect's messages reach a listener as diagnostics with a severity and a place. The specs see only their text.

use mamake_core::{Dialect, Event, Options, Severity};
use mamake_spec_tests::{Disk, InMemory, Machine, ScriptedProcesses, World};

/// The severity, the message, and the place as `file:line`.
fn diagnostics(dialect: Dialect, makefile: &str) -> Vec<(Severity, String, Option<String>)> {
    let machine = InMemory::new();
    machine.disk.write(b"/build/Makefile", makefile.as_bytes(), machine.clock().now());
    let mut options = Options::new("/build");
    (options.dialect, options.program) = (Some(dialect), b"make".into());
    let (mut processes, mut found) = (ScriptedProcesses::new(&World::new(machine.clone())), vec![]);
    machine.build(&options, &mut processes, &mut |event| {
        if let Event::Diagnostic(diagnostic) = event {
            let place = diagnostic
                .location
                .map(|place| format!("{}:{}", String::from_utf8_lossy(&place.file), place.line));
            found.push((diagnostic.severity, diagnostic.message, place));
        }
    });
    found
}

#[test]
fn a_message_about_a_line_has_its_place() {
    let at = |line| Some(format!("/build/Makefile:{line}"));
    assert_eq!(
        diagnostics(
            Dialect::Bmake,
            ".info one\n.for word in two\n.warning ${word}\n.endfor\n.error three\n"
        ),
        [
            (Severity::Note, "one".into(), at(1)),
            (Severity::Warning, "two".into(), at(3)),
            (Severity::Error, "three".into(), at(5))
        ]
    );
}

#[test]
fn an_error_of_the_build_has_no_place() {
    assert_eq!(
        diagnostics(Dialect::Bmake, "all: missing\n"),
        [(Severity::Error, "don't know how to make missing. Stop".into(), None)]
    );
}

#[test]
fn nmake_gives_the_line_of_a_statement() {
    let at = |line| Some(format!("Makefile:{line}"));
    assert_eq!(
        diagnostics(Dialect::Nmake, "rules\nerror 1 one\n\nerror 3 two\n"),
        [(Severity::Warning, "one".into(), at(2)), (Severity::Error, "two".into(), at(4))]
    );
}
