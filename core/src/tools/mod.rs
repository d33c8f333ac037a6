//! What mamake can do with a Mamfile besides building it. `docs/tools.md` describes each.

mod clean;
mod dependencies;
mod format;
mod query;
mod source;
mod upgrade;

use crate::engine::{Build, Fault, Rigour, Survey};
use crate::export::{self, Format};
use crate::host::{Host, Status};
use crate::plan::{self, Plan};
use crate::report::{Event, Listener, Problem};
use crate::{Options, dialect};
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// Work to do in place of a build. None runs an action.
///
/// Under [`Mode::Print`](crate::Mode::Print), one that changes files only says what it would change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Task {
    /// Print the build in another format.
    Export(Format),
    /// Print the names of the targets.
    List,
    /// Print the chain by which the first rule depends on the second.
    Why(Vec<u8>, Vec<u8>),
    /// Remove the files that actions have made.
    Clean,
    /// Report every error and every old form, and run not even a script.
    Lint,
    /// Indent the Mamfile.
    Format,
    /// Rewrite the Mamfile for strict level 5.
    Upgrade,
    /// Print the targets that a change to any of these files would remake.
    Affected(Vec<Vec<u8>>),
}

impl Task {
    /// How exact a plan it needs, if it works from one.
    pub(crate) fn rigour(&self) -> Option<Rigour> {
        match self {
            Self::Export(format) => Some(format.rigour()),
            Self::List | Self::Why(..) | Self::Affected(_) | Self::Clean => Some(Rigour::Outline),
            Self::Lint | Self::Format | Self::Upgrade => None,
        }
    }
}

pub(crate) fn use_plan(task: &Task, plan: &Plan, build: &mut Build<'_>) -> Result<(), Problem> {
    match task {
        Task::Export(format) => {
            let text = export::write(*format, plan, build.options)?;
            build.listener.report(Event::Text(text));
            Ok(())
        }
        Task::List => query::list(plan, build),
        Task::Why(target, file) => query::why(plan, build, target, file),
        Task::Affected(files) => query::affected(plan, build, files),
        Task::Clean => clean::run(plan, build),
        Task::Lint | Task::Format | Task::Upgrade => Ok(()),
    }
}

pub(crate) fn perform(
    task: &Task,
    options: &Options,
    host: &mut dyn Host,
    listener: &mut dyn Listener,
) -> Status {
    match task {
        Task::Export(_) | Task::List | Task::Why(..) | Task::Affected(_) | Task::Clean => {
            with_plan(task, options, host, listener)
        }
        Task::Lint => plan::for_each_directory(options, host, listener, |mut site| {
            let survey = Survey { is_pedantic: true, ..Survey::new(Rigour::Textual) };
            site.build().survey(survey, dialect::open).2
        }),
        Task::Format => plan::for_each_directory(options, host, listener, |mut site| {
            site.build().perform(format::run)
        }),
        Task::Upgrade => plan::for_each_directory(options, host, listener, upgrade::run),
    }
}

/// Part of a plan is worth a look, but not worth building from.
fn with_plan(
    task: &Task,
    options: &Options,
    host: &mut dyn Host,
    listener: &mut dyn Listener,
) -> Status {
    let rigour = task.rigour().unwrap_or(Rigour::Exact);
    let (plan, status) = plan::survey(options, host, listener, rigour);
    let is_of_use =
        matches!(status, Status::Exited(_)) && rigour != Rigour::Exact && !plan.rules.is_empty();
    if status != Status::SUCCESS && !is_of_use {
        return status;
    }
    let own = Build::new(options, host, listener)
        .perform(|build| use_plan(task, &plan, build).map_err(Fault::from));
    if status == Status::SUCCESS { own } else { status }
}
