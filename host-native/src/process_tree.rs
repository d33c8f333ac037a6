//! Process trees: finding a process's descendants, and stopping them all.
//!
//! Actions stay in our process group so that they keep the terminal. So there is no group to signal:
//! their descendants have to be found in the process table.

use rustix::process::{Pid, Signal, kill_process};
use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

/// How long a process may take to clean up after itself.
const GRACE: Duration = Duration::from_secs(2);
/// How long a nested mamake may take. It first gives its own jobs their time, and then removes targets.
const NESTED_GRACE: Duration = Duration::from_secs(5);
/// When to give up on a process that even `SIGKILL` does not end.
const GIVE_UP_AFTER: Duration = Duration::from_secs(7);
const PAUSE: Duration = Duration::from_millis(5);

/// The living processes at one moment.
pub(crate) struct ProcessTable {
    parents: HashMap<Pid, Option<Pid>>,
}

impl ProcessTable {
    pub fn read() -> Self {
        let mut entries = from_proc();
        if entries.is_empty() {
            entries = from_ps();
        }
        Self { parents: entries.into_iter().collect() }
    }

    pub fn pids(&self) -> impl Iterator<Item = Pid> {
        self.parents.keys().copied()
    }

    pub fn children(&self, parent: Pid) -> impl Iterator<Item = Pid> {
        self.pids().filter(move |child| self.parents[child] == Some(parent))
    }

    /// `pid`, its parent, and so on.
    pub fn ancestors(&self, pid: Pid) -> impl Iterator<Item = Pid> {
        // The table is not read in one instant, so a reused id could close a cycle.
        std::iter::successors(Some(pid), |pid| *self.parents.get(pid)?).take(self.parents.len() + 1)
    }

    /// The living among `roots`, and their descendants. Parents come first, and are to be signalled
    /// first: a shell that sees its child die goes on to its next command.
    pub fn with_descendants(&self, roots: &HashSet<Pid>) -> Vec<Pid> {
        let is_member = |&pid: &Pid| self.ancestors(pid).any(|pid| roots.contains(&pid));
        let mut members: Vec<Pid> = self.pids().filter(is_member).collect();
        members.sort_by_cached_key(|&pid| self.ancestors(pid).count());
        members
    }
}

/// Splits "PID STATE PARENT". Dead processes are left out.
fn entry<'a>(mut fields: impl Iterator<Item = &'a str>) -> Option<(Pid, Option<Pid>)> {
    let pid = |field: &str| Pid::from_raw(field.parse().ok().filter(|&number| number > 0)?);
    let (own, state, parent) = (pid(fields.next()?)?, fields.next()?, fields.next()?);
    (!state.starts_with(['Z', 'X'])).then(|| (own, pid(parent)))
}

fn from_proc() -> Vec<(Pid, Option<Pid>)> {
    let read = |directory: std::fs::DirEntry| {
        let name = directory.file_name().into_string().ok().filter(|n| n.parse::<u32>().is_ok())?;
        let stat = std::fs::read(directory.path().join("stat")).ok()?;
        // The command's name comes second, in brackets, and may hold anything.
        let rest = std::str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
        entry([&*name].into_iter().chain(rest.split_whitespace()))
    };
    std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read).collect()
}

fn from_ps() -> Vec<(Pid, Option<Pid>)> {
    let arguments = ["-A", "-o", "pid=", "-o", "state=", "-o", "ppid="];
    let output = std::process::Command::new("ps").args(arguments).output();
    let text = output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
    text.unwrap_or_default().lines().filter_map(|line| entry(line.split_whitespace())).collect()
}

/// Ends the `leaders` and whatever else `others` finds, with all their descendants.
///
/// They get `first` if there is one, then time to clean up, then `SIGKILL`.
/// `while_waiting` is called while waiting.
pub(crate) fn stop(
    leaders: &HashSet<Pid>,
    others: impl Fn(&ProcessTable) -> Vec<Pid>,
    mut first: Option<Signal>,
    mut while_waiting: impl FnMut(),
) {
    let start = Instant::now();
    let (mut tree, mut terminated) = (leaders.clone(), HashSet::new());
    while start.elapsed() < GIVE_UP_AFTER {
        let table = ProcessTable::read();
        tree.extend(others(&table));
        let members = table.with_descendants(&tree);
        tree = members.iter().copied().collect();
        if table.parents.is_empty() {
            // With no table to go by, the leaders are all that we know.
            return leaders.iter().for_each(|&pid| send(pid, Signal::KILL));
        } else if tree.is_empty() {
            return;
        } else if let Some(signal) = first.take() {
            for pid in members {
                send(pid, signal);
                send(pid, Signal::CONT);
            }
        } else if start.elapsed() >= GRACE {
            let is_spared = |pid| start.elapsed() < NESTED_GRACE && is_this_program(pid);
            members.iter().filter(|&&pid| !is_spared(pid)).for_each(|&pid| send(pid, Signal::KILL));
        } else if tree.is_disjoint(leaders) {
            // What a shell put in the background ignores SIGINT.
            let stragglers = members.iter().filter(|&&pid| terminated.insert(pid));
            stragglers.for_each(|&pid| send(pid, Signal::TERM));
        }
        while_waiting();
        std::thread::sleep(PAUSE);
    }
}

/// Where the system cannot tell, no process is taken for a nested mamake.
fn is_this_program(pid: Pid) -> bool {
    let program = std::fs::read_link(format!("/proc/{}/exe", pid.as_raw_nonzero()));
    program.is_ok_and(|program| std::env::current_exe().is_ok_and(|own| own == program))
}

/// Ignores failure: the process may be gone already, or not ours to signal.
pub(crate) fn send(pid: Pid, signal: Signal) {
    let _ = kill_process(pid, signal);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_tree_is_listed_parents_first_and_without_zombies() {
        let rows = ["1 S 0", "9 S 1", "4 S 9", "7 R 4", "2 S 7", "3 Z 7", "5 S 1"];
        let table =
            ProcessTable { parents: rows.iter().filter_map(|row| entry(row.split(' '))).collect() };
        let pid = |number| Pid::from_raw(number).unwrap();
        assert_eq!(table.with_descendants(&[pid(9)].into()), [9, 4, 7, 2].map(pid));
    }
}
