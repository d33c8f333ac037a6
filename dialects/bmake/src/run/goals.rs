//! What is set up before the goals are made, and reported after them in jobs mode.

use super::RunState;
use super::failure::OTHER_MAKE_FAILED;
use super::output::{log_job_event, report_goal};
use crate::expand::Expander;
use crate::report::{Halt, Outcome};
use crate::rules::graph::NodeId;
use crate::variables::Scope;

pub fn begin_goals(expander: &mut Expander<'_>, run: &RunState) {
    let settings = expander.settings;
    let captures = settings.is_running_jobs || run.meta.is_on;
    if captures && !settings.options.quiet {
        expander.io.system().into_iter().for_each(|system| system.stream_output());
    }
    if settings.is_running_jobs && expander.lookup(Scope::Global, b".MAKE.JOB.PREFIX").is_none() {
        expander.writer().define(".MAKE.JOB.PREFIX", b"---");
    }
    log_job_event(expander, "BEG", None, run.actions.len());
}

/// `cycle` has the nodes of the first cycle that was found, and `outcome` is that of making the goals.
pub fn end_jobs(
    expander: &mut Expander<'_>,
    run: &mut RunState,
    goals: &[NodeId],
    cycle: &[NodeId],
    outcome: Outcome,
) -> Outcome {
    let graph = &expander.rules.graph;
    let settings = expander.settings;
    log_job_event(expander, if outcome.is_ok() { "END" } else { "ERR" }, None, run.actions.len());
    if outcome == Err(Halt::Exit(0))
        || (outcome == Err(OTHER_MAKE_FAILED) && run.failures.count > 0)
    {
        return Err(run.failures.report_count(expander));
    }
    outcome?;
    if settings.options.task.is_some() {
        return Ok(());
    }
    if run.failures.count == 0 {
        for &node in cycle {
            expander.report().error(&cat!["Graph cycles through `", graph[node].name, "'"]);
        }
    }
    if !goals.iter().all(|&goal| graph.has_succeeded(goal)) {
        return Err(Halt::Exit(1));
    }
    if !settings.is_query {
        goals.iter().for_each(|&goal| report_goal(expander, goal));
    }
    Ok(())
}
