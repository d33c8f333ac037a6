//! Between the types of the host and those of the WIT world.

use super::wit::{paths, processes, types};
use cap_std::fs::{FileTypeExt, Metadata, MetadataExt};
use mamake_core::host::{
    Capture, Command, Ended, HostError, Patience, Signal, Status, Time, Turn, Wakeup,
};
use std::io::{self, ErrorKind};

impl From<HostError> for types::Failure {
    fn from(error: HostError) -> Self {
        match error {
            HostError::NotFound => Self::NotFound,
            HostError::Denied => Self::Denied,
            HostError::Full => Self::Full,
            HostError::Interrupted(Signal(signal)) => Self::Interrupted(signal),
            other => Self::Other(other.to_string()),
        }
    }
}

impl From<io::Error> for types::Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::NotFound => Self::NotFound,
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::Full,
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Self::Denied,
            _ => {
                let text = error.to_string();
                Self::Other(text.split(" (os error").next().unwrap_or_default().to_lowercase())
            }
        }
    }
}

impl From<&Metadata> for paths::Stat {
    fn from(metadata: &Metadata) -> Self {
        let kind = match metadata.file_type() {
            kind if kind.is_file() => paths::Kind::File,
            kind if kind.is_dir() => paths::Kind::Directory,
            kind if kind.is_char_device() || kind.is_block_device() => paths::Kind::Device,
            _ => paths::Kind::Pipe,
        };
        Self {
            kind,
            size: metadata.len(),
            modified: Time::new(metadata.mtime(), metadata.mtime_nsec() as u32).0,
            changed: Time::new(metadata.ctime(), metadata.ctime_nsec() as u32).0,
        }
    }
}

impl From<types::Status> for Status {
    fn from(status: types::Status) -> Self {
        match status {
            types::Status::Exited(code) => Self::Exited(code),
            types::Status::Signalled(signal) => Self::Signalled(Signal(signal)),
        }
    }
}

impl From<Status> for types::Status {
    fn from(status: Status) -> Self {
        match status {
            Status::Exited(code) => Self::Exited(code),
            Status::Signalled(Signal(signal)) => Self::Signalled(signal),
        }
    }
}

impl<'a> From<&'a processes::Command> for Command<'a> {
    fn from(command: &'a processes::Command) -> Self {
        Self {
            shell: &command.shell,
            script: &command.script,
            input: command.input.as_deref(),
            capture: match command.capture {
                processes::Capture::Nothing => Capture::Nothing,
                processes::Capture::Output => Capture::Output,
                processes::Capture::Both => Capture::Both,
            },
        }
    }
}

impl From<Ended> for processes::Ended {
    fn from(ended: Ended) -> Self {
        Self { status: ended.status.into(), output: ended.output }
    }
}

impl From<processes::Patience> for Patience {
    fn from(patience: processes::Patience) -> Self {
        match patience {
            processes::Patience::None => Self::None,
            processes::Patience::UntilJob => Self::UntilJob,
            processes::Patience::UntilJobOrSlot => Self::UntilJobOrSlot,
        }
    }
}

impl From<Wakeup> for processes::Wakeup {
    fn from(wakeup: Wakeup) -> Self {
        match wakeup {
            Wakeup::Ended(job, ended) => Self::Ended((job.0, ended.into())),
            Wakeup::Output(job, output) => Self::Output((job.0, output)),
            Wakeup::Interrupted(Signal(signal)) => Self::Interrupted(signal),
            Wakeup::Idle => Self::Idle,
        }
    }
}

impl From<Turn> for processes::Turn {
    fn from(turn: Turn) -> Self {
        match turn {
            Turn::Alone => Self::Alone,
            Turn::Nested => Self::Nested,
            Turn::Busy => Self::Busy,
        }
    }
}
