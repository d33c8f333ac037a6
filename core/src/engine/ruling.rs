//! The verdict on a front end's step: its own ruling, and then what the records have to add.

use super::freshness::{self, Stale, Verdict};
use super::{Build, Found, Inputs, Language, Reason, Sighting, StepId, Target, Traits};
use crate::frontend::Ruling;
use crate::host::Metadata;
use crate::state::Digest;

pub(super) fn judge(
    build: &mut Build<'_>,
    language: &mut dyn Language,
    step: StepId,
    look: Option<Metadata>,
) -> Verdict {
    let Some(inputs) = Inputs::of(&build.graph, step) else {
        build.consult(language, |frontend, site| frontend.doom(site, step));
        return Verdict::Doomed;
    };
    let is_file = !build.graph[step].traits.has(Traits::VIRTUAL);
    let look = is_file.then(|| look.unwrap_or_else(|| build.host.metadata(build.graph.name(step))));
    let (file, recipe) = (look.unwrap_or_default(), build.graph[step].recipe);
    let found = file.stat.map_or(Found::Nowhere, |_| Found::HERE);
    build.graph[step].found = found;
    if let Some(state) = &mut build.state {
        let name = build.graph.name(step);
        build.graph[step].version = match is_file && recipe.is_none() {
            true => state.source_version(build.host, name, None, Sighting { found, file }, inputs),
            false => Digest::of_name(name).with(inputs.digest).finish(),
        };
    }
    let stat = look.map(|file| file.stat);
    let ruling = build.consult(language, |frontend, site| frontend.judge(site, step, stat));
    let (Some(recipe), Some(Ruling::Fresh | Ruling::Stale)) = (recipe, ruling) else {
        return if ruling == Some(Ruling::Failed) { Verdict::Doomed } else { Verdict::Fresh };
    };
    let target = Target::of(build.host, build.graph.name(step), file);
    let reason = match &target {
        _ if ruling == Some(Ruling::Stale) => Some(Reason::Ruled),
        Some(_) if build.options.forces_every_rule() => Some(Reason::Forced),
        Some(target) => freshness::why_stale(build, language, recipe, step, target, inputs),
        None => None,
    };
    let stale = |reason| Stale::new(build, step, recipe, reason, inputs, target);
    reason.map(stale).map_or(Verdict::Fresh, Verdict::Stale)
}
