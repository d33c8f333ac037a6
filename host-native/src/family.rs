//! Who descends from whom, and stopping a whole family.
//!
//! Actions stay in our process group so that they keep the terminal. So there is no group to signal:
//! their descendants have to be found in the process table.

use rustix::process::{Pid, Signal, kill_process};
use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

/// How long a process may take to clean up after itself.
const GRACE: Duration = Duration::from_secs(2);
/// How long a nested mamake may take. It has a grace of its own to give first, then targets to remove.
const NESTED_GRACE: Duration = Duration::from_secs(5);
/// When to give up on a process that even `SIGKILL` does not end.
const LAST_CHANCE: Duration = Duration::from_secs(7);
const PAUSE: Duration = Duration::from_millis(5);

/// The living processes at one moment.
pub(crate) struct Table {
    parents: HashMap<Pid, Pid>,
}

impl Table {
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
        self.pids().filter(move |child| self.parents[child] == parent)
    }

    /// `pid`, its parent, and so on.
    pub fn lineage(&self, pid: Pid) -> impl Iterator<Item = Pid> {
        // The table is not read in one instant, so a reused id could close a circle.
        std::iter::successors(Some(pid), |pid| self.parents.get(pid).copied())
            .take(self.parents.len() + 1)
    }

    /// The living among `roots`, and their descendants.
    pub fn families(&self, roots: &HashSet<Pid>) -> HashSet<Pid> {
        self.pids().filter(|&pid| self.lineage(pid).any(|pid| roots.contains(&pid))).collect()
    }
}

/// Splits "PID STATE PARENT". The dead are left out.
fn entry<'a>(mut fields: impl Iterator<Item = &'a str>) -> Option<(Pid, Pid)> {
    let pid = |field: &str| Pid::from_raw(field.parse().ok().filter(|&number| number > 0)?);
    let (own, state, parent) = (pid(fields.next()?)?, fields.next()?, fields.next()?);
    (!state.starts_with(['Z', 'X'])).then(|| (own, pid(parent).unwrap_or(Pid::INIT)))
}

fn from_proc() -> Vec<(Pid, Pid)> {
    let read = |directory: std::fs::DirEntry| {
        let name = directory.file_name().into_string().ok().filter(|n| n.parse::<u32>().is_ok())?;
        let stat = std::fs::read(directory.path().join("stat")).ok()?;
        // The command's name comes second, in brackets, and may hold anything.
        let rest = std::str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
        entry([&*name].into_iter().chain(rest.split_whitespace()))
    };
    std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read).collect()
}

fn from_ps() -> Vec<(Pid, Pid)> {
    let arguments = ["-A", "-o", "pid=", "-o", "state=", "-o", "ppid="];
    let output = std::process::Command::new("ps").args(arguments).output();
    let text = output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
    text.unwrap_or_default().lines().filter_map(|line| entry(line.split_whitespace())).collect()
}

/// Ends the `leaders` and whatever else `others` finds, with all their descendants.
///
/// They get `first` if there is one, then time to clean up, then `SIGKILL`.
/// `tend` is called while waiting.
pub(crate) fn stop(
    leaders: &HashSet<Pid>,
    others: impl Fn(&Table) -> Vec<Pid>,
    mut first: Option<Signal>,
    mut tend: impl FnMut(),
) {
    let start = Instant::now();
    let (mut family, mut terminated) = (leaders.clone(), HashSet::new());
    while start.elapsed() < LAST_CHANCE {
        let table = Table::read();
        family.extend(others(&table));
        family = table.families(&family);
        if table.parents.is_empty() {
            // With no table to go by, the leaders are all that we know.
            return leaders.iter().for_each(|&pid| send(pid, Signal::KILL));
        } else if family.is_empty() {
            return;
        } else if let Some(signal) = first.take() {
            // Parents first, or a shell would see its child die and go on to its next command.
            let mut members: Vec<Pid> = family.iter().copied().collect();
            members.sort_by_cached_key(|&pid| table.lineage(pid).count());
            for pid in members {
                send(pid, signal);
                send(pid, Signal::CONT);
            }
        } else if start.elapsed() >= GRACE {
            let is_spared = |pid| start.elapsed() < NESTED_GRACE && is_this_program(pid);
            family.iter().filter(|&&pid| !is_spared(pid)).for_each(|&pid| send(pid, Signal::KILL));
        } else if family.is_disjoint(leaders) {
            // What a shell put in the background ignores SIGINT.
            let stragglers = family.iter().filter(|&&pid| terminated.insert(pid));
            stragglers.for_each(|&pid| send(pid, Signal::TERM));
        }
        tend();
        std::thread::sleep(PAUSE);
    }
}

/// Where the system cannot tell, no process is taken for a nested mamake.
fn is_this_program(pid: Pid) -> bool {
    let program = std::fs::read_link(format!("/proc/{}/exe", pid.as_raw_nonzero()));
    program.is_ok_and(|program| std::env::current_exe().is_ok_and(|own| own == program))
}

/// It may be gone already, or not ours to signal.
pub(crate) fn send(pid: Pid, signal: Signal) {
    let _ = kill_process(pid, signal);
}
