//! What mamake can do with a Mamfile besides building it. `docs/tools.md` describes each.

mod by_hand;
mod clean;
mod dependencies;
pub(crate) mod fix;
mod format;
mod query;
mod source;
mod upgrade;

use crate::export::{self};
use crate::frontend::analysis::{Analysis, Precision};
use crate::frontend::{Context, Policy};
use crate::host::{Host, Status};
use crate::lang::{analyse_directories, for_each_directory};
use crate::plan::{self, Plan, analyse, follow_nested_makes, message_for_outer_run};
use crate::report::{Event, Fault, Listener, Problem};
use crate::{Options, Task, lang, limits};
use alloc::borrow::ToOwned;

/// How exact a plan a task needs, if it works from one.
pub(crate) fn precision_for(task: &Task) -> Option<Precision> {
    match task {
        Task::Export(format) => Some(export::precision_for(*format)),
        Task::List | Task::Why(..) | Task::Affected(_) | Task::Clean => Some(Precision::Outline),
        Task::Lint | Task::Format | Task::Upgrade => None,
    }
}

/// Adds the plans of nested makes, and does the task. A nested make leaves that to the outermost.
pub(crate) fn use_plan(task: &Task, plan: Plan, cx: &mut Context<'_>) -> Result<(), Problem> {
    let precision = precision_for(task).unwrap_or(Precision::Exact);
    let plan = follow_nested_makes(plan, (task, precision), cx)?;
    if !cx.options.nesting.chain.is_empty() {
        cx.listener.report(Event::Text(message_for_outer_run(plan, cx.options)));
        return Ok(());
    }
    if plan.is_endless {
        return Err(limits::NESTED_MAKES.into());
    }
    if let Some(goal) = plan.unknown_goal().filter(|_| !cx.options.reads_mam()) {
        let help = "a target of a nested make is named in its own directory, with -C".to_owned();
        return Err(Problem::about(goal, Problem::NoSuchRule).advise(help));
    }
    plan::report_warnings(&plan.warnings, cx);
    match task {
        Task::Export(format) => {
            let text = export::write(*format, plan, cx)?;
            cx.listener.report(Event::Text(text));
            Ok(())
        }
        Task::List => query::list(&plan, cx),
        Task::Why(target, file) => query::why(&plan, cx, target, file),
        Task::Affected(files) => query::affected(&plan, cx, files),
        Task::Clean => clean::run(&plan, cx),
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
        Task::Lint => for_each_directory(options, host, listener, |mut directory_cx| {
            let analysis = Analysis { is_pedantic: true, ..Analysis::new(Precision::Textual) };
            analyse(directory_cx.context(), analysis, lang::open).2
        }),
        Task::Format => for_each_directory(options, host, listener, |mut directory_cx| {
            directory_cx.context().run_without_steps(format::run)
        }),
        Task::Upgrade => for_each_directory(options, host, listener, upgrade::run),
    }
}

/// Runs a task on the plan. An incomplete plan may still be shown, but nothing is to be built from it.
fn with_plan(
    task: &Task,
    options: &Options,
    host: &mut dyn Host,
    listener: &mut dyn Listener,
) -> Status {
    let precision = precision_for(task).unwrap_or(Precision::Exact);
    let (plan, status) = analyse_directories(options, host, listener, precision);
    let is_worth_showing = matches!(status, Status::Exited(_))
        && precision != Precision::Exact
        && !plan.rules.is_empty();
    if status != Status::SUCCESS && !is_worth_showing {
        return status;
    }
    let own = Context::new(options, &Policy::MAM, host, listener)
        .run_without_steps(|cx| use_plan(task, plan, cx).map_err(Fault::from));
    if status == Status::SUCCESS { own } else { status }
}
