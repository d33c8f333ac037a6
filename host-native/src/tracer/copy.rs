//! Keeps a copy of a job's output while passing it on to our own streams.

use crate::is_interrupted;
use crate::launcher::Streams;
use mamake_core::host::tracer::Printed;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use std::io::{self, PipeReader, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

const TICK: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(super) struct Copies {
    output: Receiver<Vec<u8>>,
    /// `None` if both of our streams are one file, where one pipe keeps the order.
    errors: Option<Receiver<Vec<u8>>>,
}

impl Copies {
    pub fn start() -> io::Result<(Self, Streams)> {
        let (reader, output) = io::pipe()?;
        let mut copies =
            Self { output: in_background(|| pass_on(reader, io::stdout()))?, errors: None };
        let mut errors = output.try_clone()?;
        if !has_one_output() {
            let reader;
            (reader, errors) = io::pipe()?;
            copies.errors = Some(in_background(|| pass_on(reader, io::stderr()))?);
        }
        Ok((copies, Streams { output: output.into(), errors: errors.into() }))
    }

    /// Unless `is_job_gone`, something may hold the pipes for good, and this gives them only a moment.
    pub fn finish(self, is_job_gone: bool) -> Printed {
        let errors = self.errors.map(|errors| result(&errors, is_job_gone)).unwrap_or_default();
        Printed { output: result(&self.output, is_job_gone), errors }
    }
}

/// Whether our standard output and standard error are one file.
pub(crate) fn has_one_output() -> bool {
    let identity =
        |stream: BorrowedFd<'_>| rustix::fs::fstat(stream).map(|it| (it.st_dev, it.st_ino));
    identity(io::stdout().as_fd()) == identity(io::stderr().as_fd())
}

/// Writes what a job once printed.
pub(crate) fn print(Printed { output, errors }: Printed) {
    // A failure to write is the business of whoever writes next, as it would be after the job itself.
    let write = move || _ = (write_all(io::stderr(), &errors), write_all(io::stdout(), &output));
    in_background(write).iter().for_each(|done| result(done, true));
}

fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<Receiver<T>> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || sender.send(work()).is_ok())?;
    Ok(receiver)
}

/// A reader that has stalled cannot keep an interrupted build waiting.
fn result<T: Default>(receiver: &Receiver<T>, waits_for_end: bool) -> T {
    loop {
        match receiver.recv_timeout(TICK) {
            Err(RecvTimeoutError::Timeout) if waits_for_end && !is_interrupted() => {}
            outcome => return outcome.unwrap_or_default(),
        }
    }
}

/// If our stream is closed, so is the pipe, and the job learns of it as it would have directly.
fn pass_on(mut reader: PipeReader, stream: impl AsFd) -> Vec<u8> {
    let (mut copy, mut buffer) = (Vec::new(), [0; 16 << 10]);
    loop {
        let count = match reader.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return copy,
            Ok(count) => count,
        };
        if copy.len() <= Printed::MOST {
            copy.extend_from_slice(&buffer[..count]);
        }
        if write_all(&stream, &buffer[..count]).is_err() {
            // What the job goes on to print is lost, so this copy must be too long to store.
            return vec![0; Printed::MOST + 1];
        }
    }
}

fn write_all(stream: impl AsFd, mut text: &[u8]) -> Result<(), Errno> {
    while !text.is_empty() {
        match rustix::io::write(&stream, text) {
            Ok(count) => text = &text[count..],
            Err(Errno::INTR | Errno::AGAIN) => {
                _ = poll(&mut [PollFd::new(&stream, PollFlags::OUT)], None)
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
