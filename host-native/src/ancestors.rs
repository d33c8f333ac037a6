//! The processes that this one runs beneath.

use crate::process_tree::ProcessTable;
use rustix::process::{Pid, getpid};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

/// A process that this one descends from.
#[derive(Debug)]
pub struct Ancestor {
    pid: Pid,
    /// Its command line, from the program's name on. Empty if the system does not tell.
    pub arguments: Vec<OsString>,
}

/// The parent of this process, its parent, and so on.
pub fn ancestors() -> impl Iterator<Item = Ancestor> {
    let pids: Vec<Pid> = ProcessTable::read().ancestors(getpid()).skip(1).collect();
    pids.into_iter().map(|pid| {
        let arguments = from_proc(pid, "cmdline").or_else(|| arguments_from_ps(pid));
        Ancestor { pid, arguments: arguments.unwrap_or_default() }
    })
}

impl Ancestor {
    /// A variable of the environment that the process was started with, where the system tells.
    pub fn initial_variable(&self, name: &str) -> Option<OsString> {
        from_proc(self.pid, "environ")?.iter().find_map(|entry| {
            let value = entry.as_bytes().strip_prefix(name.as_bytes())?.strip_prefix(b"=")?;
            Some(OsStr::from_bytes(value).into())
        })
    }
}

fn from_proc(pid: Pid, file: &str) -> Option<Vec<OsString>> {
    let text = std::fs::read(format!("/proc/{}/{file}", pid.as_raw_nonzero())).ok()?;
    Some(words(&text, |byte| *byte == 0))
}

/// `ps` does not show which spaces are within an argument.
fn arguments_from_ps(pid: Pid) -> Option<Vec<OsString>> {
    let pid = pid.as_raw_nonzero().to_string();
    let output = Command::new("ps").args(["-o", "args=", "-p", &pid]).output().ok()?;
    Some(words(&output.stdout, u8::is_ascii_whitespace))
}

fn words(text: &[u8], is_separator: fn(&u8) -> bool) -> Vec<OsString> {
    let words = text.split(is_separator).filter(|word| !word.is_empty());
    words.map(|word| OsStr::from_bytes(word).into()).collect()
}
