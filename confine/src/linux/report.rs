//! The supervisor's one message to the caller: a letter for its kind, and text up to the end.

use super::namespaces;
use crate::Error;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

pub fn encode(result: &Result<ExitStatus, Error>) -> String {
    match result {
        Ok(status) => format!("s{}", status.into_raw()),
        Err(Error::NamespacesRefused { failure, .. }) => format!("r{failure}"),
        Err(Error::System(text)) => format!("e{text}"),
        Err(other) => format!("e{other}"),
    }
}

/// `None` if the supervisor died before it could report.
pub fn decode(report: &[u8]) -> Option<Result<ExitStatus, Error>> {
    let (kind, text) = report.split_first()?;
    let text = String::from_utf8_lossy(text).into_owned();
    Some(match kind {
        b's' => Ok(ExitStatus::from_raw(text.parse().ok()?)),
        b'r' => Err(namespaces::refusal(text)),
        _ => Err(Error::System(text)),
    })
}
