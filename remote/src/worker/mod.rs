//! What a remote action runs: it rebuilds the part of the client's files that was sent, runs the action
//! there under the tracer, and reports all that it saw. The client decides whether that counts.

mod image;

use crate::report::{Inability, Report};
use mamake_core::Options;
use mamake_core::host::remote_cache::{Blob, ExecuteResponse};
use mamake_core::host::tracer::{AccessTrace, NoCacheReason, Node, Printed, Tracer};
use mamake_core::host::{Capture, Patience, Processes, Signal, Status, Wakeup};
use mamake_host_native::NativeProcesses;
use mamake_host_native::remote::job::{CONTENTS, Input, JOB, Job, Kind, LAYERS, LIST, REPORT};
use mamake_host_native::remote::wire::blob_of_file;
use rustix::fs::{Mode, OFlags};
use serde::de::DeserializeOwned;
use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

fn load<T: DeserializeOwned>(path: impl AsRef<Path>) -> io::Result<T> {
    postcard::from_bytes(&fs::read(path)?).map_err(io::Error::other)
}

pub fn main() -> ExitCode {
    let report = || -> io::Result<()> {
        let mut report = File::create(REPORT)?;
        report.write_all(&postcard::to_allocvec(&work()).map_err(io::Error::other)?)
    };
    let complain = |error| _ = writeln!(io::stderr(), "cannot write the report: {error}");
    report().map_err(complain).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn work() -> Report {
    let read = || -> io::Result<_> {
        let mut inputs = Vec::new();
        for layer in LAYERS {
            let list: Vec<Input> = load(Path::new(layer).join(LIST))?;
            inputs.extend(list.into_iter().map(|input| (input, layer)));
        }
        inputs.sort_by(|first, second| first.0.path.cmp(&second.0.path));
        inputs.dedup_by(|first, second| first.0.path == second.0.path);
        fs::create_dir_all(CONTENTS)?;
        Ok((load::<Job>(JOB)?, inputs, File::open(CONTENTS)?))
    };
    let (job, inputs, store) =
        read().map_err(|error| Inability::Other(format!("cannot read its inputs: {error}")))?;
    image::enter(&job, &inputs)?;
    let Some((status, trace)) = run(job) else { return Ok(None) };
    if let Some(NoCacheReason::Untraced(cause)) = &trace.no_cache_reason {
        return Err(Inability::Other(format!("cannot trace actions: {cause}")));
    }
    Ok(contents(&trace, &inputs, &store).map(|contents| ExecuteResponse {
        status,
        trace,
        contents,
    }))
}

fn run(job: Job) -> Option<(Option<Status>, AccessTrace)> {
    // The tracer compares the action's streams with ours, which must be as alike as the client's are.
    let input = match job.has_input {
        true => io::pipe().ok()?.0.into(),
        false => {
            rustix::fs::open("/dev/null", OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()).ok()?
        }
    };
    let sink = |path| File::options().write(true).open(path).ok();
    rustix::stdio::dup2_stdin(input).ok()?;
    rustix::stdio::dup2_stdout(sink("/dev/null")?).ok()?;
    rustix::stdio::dup2_stderr(sink(if job.has_one_output { "/dev/null" } else { "/dev/zero" })?)
        .ok()?;
    rustix::process::umask(Mode::from_raw_mode(job.mask));

    let mut options = Options::new(job.directory);
    (options.program, options.environment) = (job.program, job.environment);
    let mut processes = NativeProcesses::new(&options).adopting_orphans();
    let capture = job.command.capture;
    let (id, mut output) = (processes.start_traced(job.command).ok()?, Vec::new());
    let deadline = Instant::now() + Duration::from_secs(job.seconds.into());
    let status = loop {
        match processes.wait(Patience::UntilJob) {
            Wakeup::Ended(_, ended) => {
                output.extend(ended.output);
                break Some(ended.status);
            }
            Wakeup::Interrupted(signal) => {
                processes.stop_all(signal);
                return None;
            }
            Wakeup::Output(_, more) if output.len() <= Printed::MOST => output.extend(more),
            _ => {}
        }
        if Instant::now() > deadline || processes.is_bound_to_machine(id) {
            processes.stop_all(Signal(libc::SIGKILL as u8));
            break None;
        }
    };
    let mut trace = processes.take_trace(id);
    if capture != Capture::Nothing {
        trace.printed.output = output;
    }
    let Printed { output, errors } = &trace.printed;
    (output.len() + errors.len() <= Printed::MOST).then_some((status, trace))
}

/// The content of each file in the trace. Those that the action wrote are copied to `store`.
fn contents(
    trace: &AccessTrace,
    inputs: &[(Input, &str)],
    store: &File,
) -> Option<Vec<(Vec<u8>, Blob)>> {
    let inputs: HashMap<_, _> = inputs.iter().map(|(it, _)| (&it.path, &it.kind)).collect();
    let mut contents = Vec::new();
    for access in trace.accesses.iter().filter(|access| matches!(access.after, Node::File(_))) {
        let blob = match inputs.get(&access.path) {
            Some(Kind::File { content, .. }) if !access.is_written => *content,
            _ => {
                let path = as_path(&access.path);
                let (blob, flags) = (blob_of_file(path)?, OFlags::WRONLY | OFlags::CREATE);
                let copy = rustix::fs::openat(store, blob.digest.to_string(), flags, 0o644.into());
                io::copy(&mut File::open(path).ok()?, &mut File::from(copy.ok()?)).ok()?;
                blob
            }
        };
        contents.push((access.path.clone(), blob));
    }
    Some(contents)
}
