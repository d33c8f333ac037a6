//! The supervisor's one message to the caller: a letter for its kind, and text up to the end.

use super::namespaces;
use crate::Error;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

/// How the program has ended.
pub struct Ending {
    pub status: ExitStatus,
    /// The warning about what it left in the private home.
    pub loss: Option<String>,
}

pub fn encode(result: &Result<Ending, Error>) -> String {
    match result {
        Ok(Ending { status, loss }) => {
            format!("s{} {}", status.into_raw(), loss.as_deref().unwrap_or(""))
        }
        Err(Error::NamespacesRefused { failure, .. }) => format!("r{failure}"),
        Err(Error::System(text)) => format!("e{text}"),
        Err(other) => format!("e{other}"),
    }
}

/// `None` if the supervisor died before it could report.
pub fn decode(report: &[u8]) -> Option<Result<Ending, Error>> {
    let (kind, text) = report.split_first()?;
    let text = String::from_utf8_lossy(text).into_owned();
    Some(match kind {
        b's' => {
            let (status, loss) = text.split_once(' ')?;
            let loss = (!loss.is_empty()).then(|| loss.into());
            Ok(Ending { status: ExitStatus::from_raw(status.parse().ok()?), loss })
        }
        b'r' => Err(namespaces::refusal(text)),
        _ => Err(Error::System(text)),
    })
}
