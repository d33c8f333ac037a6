//! Between the types of the WIT world and those of the engine.

use crate::bindings::mamake::engine::{paths, processes, types};
use mamake_core::host::{
    Capture, Command, Ended, FileKind, HostError, JobId, Metadata, Patience, Signal, Stat, Status,
    Time, Turn, Wakeup,
};

impl From<types::Failure> for HostError {
    fn from(failure: types::Failure) -> Self {
        match failure {
            types::Failure::NotFound => Self::NotFound,
            types::Failure::Denied => Self::Denied,
            types::Failure::Full => Self::Full,
            types::Failure::Interrupted(signal) => Self::Interrupted(Signal(signal)),
            types::Failure::Other(cause) => Self::Other(cause),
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

impl From<paths::Stat> for Stat {
    fn from(stat: paths::Stat) -> Self {
        let kind = match stat.kind {
            paths::Kind::File => FileKind::File,
            paths::Kind::Directory => FileKind::Directory,
            paths::Kind::Pipe => FileKind::Pipe,
            paths::Kind::Device => FileKind::Device,
        };
        Self { kind, size: stat.size, modified: Time(stat.modified), changed: Time(stat.changed) }
    }
}

impl From<paths::Metadata> for Metadata {
    fn from(metadata: paths::Metadata) -> Self {
        let paths::Metadata { stat, inode, has_hard_links, is_link } = metadata;
        Self { stat: stat.map(Stat::from), inode, has_hard_links, is_link }
    }
}

impl From<&Command<'_>> for processes::Command {
    fn from(command: &Command<'_>) -> Self {
        Self {
            shell: command.shell.into(),
            script: command.script.into(),
            input: command.input.map(Into::into),
            capture: match command.capture {
                Capture::Nothing => processes::Capture::Nothing,
                Capture::Output => processes::Capture::Output,
                Capture::Both => processes::Capture::Both,
            },
        }
    }
}

impl From<processes::Ended> for Ended {
    fn from(ended: processes::Ended) -> Self {
        Self { status: ended.status.into(), output: ended.output }
    }
}

impl From<Patience> for processes::Patience {
    fn from(patience: Patience) -> Self {
        match patience {
            Patience::None => Self::None,
            Patience::UntilJob => Self::UntilJob,
            Patience::UntilJobOrSlot => Self::UntilJobOrSlot,
        }
    }
}

impl From<processes::Wakeup> for Wakeup {
    fn from(wakeup: processes::Wakeup) -> Self {
        match wakeup {
            processes::Wakeup::Ended((job, ended)) => Self::Ended(JobId(job), ended.into()),
            processes::Wakeup::Output((job, output)) => Self::Output(JobId(job), output),
            processes::Wakeup::Interrupted(signal) => Self::Interrupted(Signal(signal)),
            processes::Wakeup::Idle => Self::Idle,
        }
    }
}

impl From<processes::Turn> for Turn {
    fn from(turn: processes::Turn) -> Self {
        match turn {
            processes::Turn::Alone => Self::Alone,
            processes::Turn::Nested => Self::Nested,
            processes::Turn::Busy => Self::Busy,
        }
    }
}
