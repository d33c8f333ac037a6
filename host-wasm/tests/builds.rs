//! The real engine with real shells, on the paths that WASI cannot take by itself.

use mamake_core::host::Status;
use mamake_core::{Event, Options};
use mamake_host_native::NativeProcesses;
use mamake_host_wasm::{Access, Error, Sandbox};
use std::io::Write;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::{fs, io};
use tempfile::tempdir;

const RULE: &str = "setv MAMAKE_STRICT 5\nmake out notrace\nexec - echo text >out\ndone\n";

fn options(directory: &Path) -> Options {
    let mut options = Options::new(directory.as_os_str().as_bytes());
    options.environment.push((b"PATH".into(), b"/usr/bin:/bin".into()));
    options
}

/// The exit code, with the name of each rule that ran and the message of each diagnostic.
fn build(sandbox: &Sandbox, options: &Options) -> (u8, Vec<String>) {
    let mut lines = Vec::new();
    let mut listener = |event| match event {
        Event::Started(action) => lines.push(action.name.escape_ascii().to_string()),
        Event::Diagnostic(diagnostic) => lines.push(diagnostic.message),
        _ => {}
    };
    let status = sandbox.build(options, &mut NativeProcesses::new(options), &mut listener);
    (status.map(Status::code).unwrap(), lines)
}

#[cfg(target_os = "linux")]
#[test]
fn state_is_kept_in_a_directory_whose_name_is_not_utf_8() {
    let top = tempdir().unwrap();
    let directory = top.path().join(std::ffi::OsStr::from_bytes(b"caf\xe9"));
    fs::create_dir(&directory).unwrap();
    let sandbox = Sandbox::new().grant(top.path(), Access::Write);
    let options = options(&directory);

    fs::write(directory.join("Mamfile"), RULE).unwrap();
    assert_eq!(build(&sandbox, &options), (0, vec!["out".into()]));
    assert_eq!(build(&sandbox, &options), (0, vec![]));
    // Only the state can tell that the action has changed. The failure then removes the target.
    fs::write(directory.join("Mamfile"), RULE.replace(">out", "changed >out; exit 7")).unwrap();
    assert_eq!(build(&sandbox, &options).0, 7);
    assert!(!directory.join("out").exists());
}

#[test]
fn a_link_is_followed_only_into_a_grant() {
    let (objects, sources) = (tempdir().unwrap(), tempdir().unwrap());
    fs::write(sources.path().join("Mamfile"), RULE).unwrap();
    symlink(sources.path().join("Mamfile"), objects.path().join("Mamfile")).unwrap();
    let sandbox = Sandbox::new().grant(objects.path(), Access::Write);
    let options = options(objects.path());

    let (code, lines) = build(&sandbox, &options);
    assert!(code == 1 && lines[0].contains("Mamfile"), "{code} {lines:?}");
    let sandbox = sandbox.grant(sources.path().join("Mamfile"), Access::Read);
    assert_eq!(build(&sandbox, &options), (0, vec!["out".into()]));
}

#[test]
fn a_mamfile_can_come_from_a_pipe() {
    let directory = tempdir().unwrap();
    let (reader, mut writer) = io::pipe().unwrap();
    writer.write_all(RULE.as_bytes()).unwrap();
    drop(writer);
    let sandbox =
        Sandbox::new().grant(directory.path(), Access::Write).input(OwnedFd::from(reader).into());
    let mut options = options(directory.path());
    options.file = b"-".into();
    assert_eq!(build(&sandbox, &options), (0, vec!["out".into()]));
}

#[test]
fn the_engine_keeps_to_the_memory_limit() {
    let directory = tempdir().unwrap();
    let value = "x".repeat(1 << 20);
    let mamfile: String = (0..8).map(|number| format!("setv A{number} {value}\n")).collect();
    fs::write(directory.path().join("Mamfile"), mamfile).unwrap();
    let sandbox = Sandbox::new().grant(directory.path(), Access::Write);
    let options = options(directory.path());
    assert_eq!(build(&sandbox, &options).0, 0);

    let mut processes = NativeProcesses::new(&options);
    let result = sandbox.memory_limit(4 << 20).build(&options, &mut processes, &mut |_: Event| {});
    assert!(matches!(result, Err(Error::OutOfMemory(_))), "{result:?}");
}
