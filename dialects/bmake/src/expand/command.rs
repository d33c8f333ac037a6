//! Runs a command for its output, as `!=` and `:sh` do.

use super::export::refresh_exports;
use super::{Expander, FailureCount};
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome, error_text};
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, Ended, HostError, Status};
use mamake_dialect::text::{Bytes, fields};

/// The output of a command as one line, and a message if the command failed. The command does not run if an
/// expansion has failed since `failures_before`, be it of its text or of its environment.
pub fn command_output(
    expander: &mut Expander<'_>,
    command: &[u8],
    failures_before: FailureCount,
) -> Outcome<(Bytes, Option<Bytes>)> {
    expander
        .report()
        .debug(DebugFlags::VARIABLES, || cat!["Capturing the output of command \"", command, "\""]);
    fields(command).skip(1).for_each(|word| expander.note_sought(word));
    refresh_exports(expander, Scope::Global)?;
    if expander.failure_count() != failures_before {
        return Ok((Bytes::new(), None));
    }
    expander.io.files().prepare_host(&mut expander.variables.environment, Vec::new());
    let launch =
        Launch { capture: Capture::Output, ..expander.settings.shell.launch(Vec::new(), command) };
    let Ended { status, mut output } =
        match expander.io.system().and_then(|it| it.run_program(launch)) {
            Ok(ended) => ended,
            Err(HostError::Interrupted(signal)) => return Err(Halt::Interrupted(signal)),
            Err(error) => {
                return Ok((
                    Bytes::new(),
                    Some(cat!["Couldn't exec \"", command, "\": ", error_text(&error)]),
                ));
            }
        };
    output.truncate(memchr::memchr(0, &output).unwrap_or(output.len()));
    output.pop_if(|last| *last == b'\n');
    output.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b' ');
    let message = match status {
        Status::SUCCESS => None,
        Status::Exited(_) => Some("returned non-zero status"),
        Status::Signalled(_) => Some("exited on a signal"),
    };
    Ok((output, message.map(|words| cat!["\"", command, "\" ", words])))
}
