//! Which jobserver this make joins or starts. The host keeps its tokens.

use super::{Choice, Source};
use crate::report::{Outcome, fatal, warn};
use crate::state::Context;
use mamake_dialect::text::Bytes;

/// Joins the jobserver of an outer make, unless the command line has a limit of its own.
pub fn join(cx: &mut Context<'_>) {
    if let Some((jobs, address)) = cx.process.shared_jobs.clone() {
        // After a restart, all is as it was.
        cx.settings.jobs = Choice(jobs.map(|jobs| (jobs, Source::CommandLine)));
        cx.settings.jobserver = address;
        return;
    }
    let Some(address) = cx.settings.jobserver.take() else { return };
    if let Some((jobs, Source::CommandLine)) = cx.settings.jobs.0 {
        let message = cat!["warning: -j", jobs, " forced in submake: resetting jobserver mode."];
        return warn(cx, None, &message);
    }
    let joined = cx.system().ok().and_then(|it| it.share_jobs(usize::MAX, Some(address.clone())));
    if joined.is_some() {
        cx.settings.jobserver = Some(address);
        return;
    }
    if let Some(path) = address.strip_prefix(b"fifo:").filter(|it| cx.host.stat(it).is_none()) {
        warn(cx, None, &cat!["cannot open jobserver ", path, ": No such file or directory"]);
    }
    warn(cx, None, b"warning: jobserver unavailable: using -j1.  Add '+' to parent make rule.");
    cx.settings.jobs = Choice(Some((1, Source::Environment)));
}

/// Starts a jobserver, if there is a limit to share and none has been joined. A sandbox gets a pipe, which
/// needs no path.
pub fn start(cx: &mut Context<'_>, is_sandboxed: bool) -> Outcome {
    let wants_fifo = match cx.settings.jobserver_style.clone().as_deref() {
        None => !is_sandboxed,
        Some(b"fifo") => true,
        Some(b"pipe") => false,
        Some(style) => {
            return Err(fatal(cx, None, &cat!["unknown jobserver auth style '", style, "'"]));
        }
    };
    let (jobs, load) = (cx.settings.jobs.get(), cx.settings.load());
    if let Some(jobs @ 2..) = jobs.filter(|_| cx.settings.jobserver.is_none()) {
        cx.settings.jobserver = cx.system().ok().and_then(|system| -> Option<Bytes> {
            let fifo = wants_fifo.then(|| system.share_jobs_by_fifo(jobs)).flatten();
            fifo.or_else(|| system.share_jobs(jobs, None))
        });
    }
    if let (Some(load), Ok(system)) = (load, cx.system()) {
        system.limit_load(load);
    }
    cx.process.shared_jobs = Some((jobs, cx.settings.jobserver.clone()));
    Ok(())
}

/// The most recipes that may run at once, apart from what the jobserver allows.
pub fn job_limit(cx: &Context<'_>) -> usize {
    match cx.settings.jobs.get() {
        _ if cx.rules.modes.is_serial => 1,
        _ if cx.settings.jobserver.is_some() => usize::MAX,
        Some(0) => usize::MAX,
        jobs => jobs.unwrap_or(1),
    }
}
