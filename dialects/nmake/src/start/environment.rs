//! The environment of actions, and the check against runs that nest without end.

use super::arguments::Request;
use crate::context::Context;
use crate::report::{Halt, Outcome};
use crate::settings::Setting;
use crate::text::{join_tokens, number, words};
use mamake_core::frontend::key;
use mamake_dialect::text::Bytes;

/// The number of runs around this one, and then a digest of what each was asked for.
const LEVEL: &[u8] = b"MAMAKE_NMAKE_LEVEL";
const DEEPEST_LEVEL: i64 = 100;

/// Fails if an outer run is doing the same here, or there are too many. Gives [`LEVEL`] for inner runs.
pub(super) fn check_nesting(cx: &Context, makefile: &[u8], request: &Request) -> Outcome<Bytes> {
    let outer = cx.variables.raw(LEVEL);
    let (level, report) = (number(&outer), cx.report());
    if level >= DEEPEST_LEVEL {
        return Err(report.fail(&cat!["over the limit of ", DEEPEST_LEVEL, " nested runs"]));
    }
    let asked = [
        cx.options.directory.clone(),
        makefile.into(),
        join_tokens(&request.targets),
        join_tokens(&cx.variables.scripts),
    ];
    let digest = cat![key(&asked.join(&0)) as i64];
    let takes_lock = [Setting::Exec, Setting::WriteState].iter().all(|&it| cx.settings.is_on(it))
        && ![Setting::IgnoreLock, Setting::Compile, Setting::List]
            .iter()
            .any(|&it| cx.settings.is_on(it))
        && !cx.system.is_analysis();
    if takes_lock && words(&outer).any(|word| word == digest) {
        report.warn(&cat!["another make is running on ", makefile, " in ."]);
        report.error(b"use -K to override");
        return Err(Halt::Error(1));
    }
    Ok(join_tokens([&cat![level + 1][..], &digest].into_iter().chain(words(&outer).skip(1))))
}

pub(super) fn set_environment(cx: &Context, level: &[u8]) {
    let options = cx.options;
    let mut environment = options.environment.clone();
    environment.retain(|(name, _)| name != LEVEL && name != b"PWD");
    // Actions find the programs that were made here.
    if let Some((_, search)) =
        environment.iter_mut().find(|(name, value)| name == b"PATH" && !value.starts_with(b":"))
        && !cx.settings.is_on(Setting::Cross)
    {
        search.insert(0, b':');
    }
    environment.extend([(LEVEL.into(), level.into()), (cat!["PWD"], options.directory.clone())]);
    cx.system.with_host_unlogged(|host| {
        if let Some(system) = host.system() {
            system.set_directory_and_environment(options.directory.clone(), environment);
        }
    });
}
