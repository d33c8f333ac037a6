//! The broker, as the run that starts it sees it.

use crate::{BROKER, Settings};
use mamake_core::host::store::ActionCounts;
use mamake_host_native::is_interrupted;
use mamake_host_native::remote::wire::MessageStream;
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
    stream: MessageStream,
}

/// What all the runs of a build did.
#[derive(Default, Serialize, Deserialize)]
pub struct Summary {
    /// How many actions were restored or run, and where.
    #[doc(alias = "counts")]
    pub tally: ActionCounts,
    pub sent: u64,
    pub received: u64,
    /// The warnings that no run has shown.
    pub warnings: Vec<String>,
}

impl Session {
    /// Also returns the socket through which runs reach the broker. Nothing is asked of the server yet.
    pub fn start(settings: &Settings) -> io::Result<(Self, OwnedFd)> {
        let ((stream, brokers_stream), (socket, brokers_socket)) =
            (UnixStream::pair()?, UnixStream::pair()?);
        // In a process group of its own the broker outlives Ctrl-C, and so can cancel the remote work.
        let broker = Command::new(std::env::current_exe()?)
            .arg(BROKER)
            .stdin(OwnedFd::from(brokers_stream))
            .stdout(OwnedFd::from(brokers_socket))
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        let mut stream = MessageStream::new(stream);
        stream.send(settings)?;
        stream.receive::<Result<(), String>>()?.map_err(io::Error::other)?;
        Ok((Self { broker, stream }, socket.into()))
    }

    /// Waits for the uploads, unless a signal comes first.
    pub fn finish(mut self) -> io::Result<Summary> {
        self.stream.send(&())?;
        let was_interrupted = is_interrupted();
        while !self.stream.is_readable(Duration::from_millis(50)) {
            if is_interrupted() && !was_interrupted {
                return Err(io::ErrorKind::Interrupted.into());
            }
        }
        let summary = self.stream.receive()?;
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
