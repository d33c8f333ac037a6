//! The broker, as the run that starts it sees it.

use crate::{BROKER, Settings};
use mamake_core::host::store::ActionCounts;
use mamake_host_native::is_interrupted;
use mamake_host_native::remote::wire::Line;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// A running broker. Dropping it, or dying, makes the broker cancel its work and end.
pub struct Session {
    broker: Child,
    line: Line,
}

/// What all the runs of a build did.
#[derive(Default, Serialize, Deserialize)]
pub struct Summary {
    pub tally: ActionCounts,
    pub sent: u64,
    pub received: u64,
    /// Those that no run has shown.
    pub warnings: Vec<String>,
}

impl Session {
    /// Returns it with the door through which runs reach it. Nothing is asked of the server yet.
    pub fn start(settings: &Settings) -> io::Result<(Self, OwnedFd)> {
        let ((line, its_line), (door, its_door)) = (UnixStream::pair()?, UnixStream::pair()?);
        // In a group of its own it outlives Ctrl-C, and so can cancel the remote work.
        let broker = Command::new(std::env::current_exe()?)
            .arg(BROKER)
            .stdin(OwnedFd::from(its_line))
            .stdout(OwnedFd::from(its_door))
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        let mut line = Line::new(line);
        line.send(settings)?;
        line.receive::<Result<(), String>>()?.map_err(io::Error::other)?;
        Ok((Self { broker, line }, door.into()))
    }

    /// Waits for the uploads, unless a signal comes first.
    pub fn finish(mut self) -> io::Result<Summary> {
        self.line.send(&())?;
        let was_interrupted = is_interrupted();
        while !self.line.has_news(Duration::from_millis(50)) {
            if is_interrupted() && !was_interrupted {
                return Err(io::ErrorKind::Interrupted.into());
            }
        }
        let summary = self.line.receive()?;
        let _ = self.broker.wait();
        Ok(summary)
    }
}

struct Size(u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.max(1).ilog2() / 10).min(3) {
            0 => write!(f, "{} B", self.0),
            power => {
                let unit = ["KiB", "MiB", "GiB"][power as usize - 1];
                write!(f, "{:.1} {unit}", self.0 as f64 / f64::from(1 << (10 * power)))
            }
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ActionCounts { hits, remote_hits, remote_runs, local_runs, .. } = self.tally;
        write!(
            f,
            "{hits} local hits, {remote_hits} remote hits, {remote_runs} remote runs, \
             {local_runs} local runs; {} downloaded, {} uploaded",
            Size(self.received),
            Size(self.sent),
        )
    }
}
