//! Signals every process beneath the supervisor.

use crate::Mode;
use rustix::io::Errno;
use rustix::process::{self, Pid, Signal, WaitOptions};
use std::fs;

/// Sends `signal` to the program and all that it started, parents first.
pub fn signal_all(mode: Mode, signal: Signal) {
    // A process may end by itself at any moment, so failures mean nothing here.
    if mode == Mode::Namespaces && process::getpid().is_init() {
        // This is kill(-1): every other process in the namespace.
        let _ = process::kill_process_group(Pid::INIT, signal);
    } else {
        for descendant in list() {
            let _ = process::kill_process(descendant, signal);
        }
    }
}

/// Kills and reaps until there is no child. Orphans become the supervisor's, so then nothing is left.
pub fn end_all(mode: Mode) {
    loop {
        match process::wait(WaitOptions::NOHANG) {
            Ok(Some(_)) | Err(Errno::INTR) => {}
            Ok(None) => {
                signal_all(mode, Signal::KILL);
                let _ = process::wait(WaitOptions::empty());
            }
            Err(_) => return,
        }
    }
}

fn list() -> Vec<Pid> {
    let with_parent = |entry: fs::DirEntry| {
        let child = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        // proc(5): "pid (name) state parent ...", where the name may hold any byte.
        let stat = fs::read(entry.path().join("stat")).ok()?;
        let fields = str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
        Some((child, Pid::from_raw(fields.split_whitespace().nth(1)?.parse().ok()?)?))
    };
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut others: Vec<_> = entries.filter_map(with_parent).collect();
    let mut found = vec![process::getpid()];
    let mut next = 0;
    while let Some(&ancestor) = found.get(next) {
        let children = others.extract_if(.., |(_, parent)| *parent == ancestor);
        found.extend(children.map(|(child, _)| child));
        next += 1;
    }
    found.split_off(1)
}
