//! Words for `-e`: the first real difference between a rule and its record.

use super::details::{self, Appearance, Details};
use super::digest::key;
use super::records::Records;
use super::version_for_parent;
use crate::engine::{Build, Graph, StepId, Traits};
use crate::text::words;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use core::ops::ControlFlow;
use hashbrown::{HashMap, HashSet};

/// The most words to quote from each side of a changed action.
const WORDS_SHOWN: usize = 12;

/// Loads the details if need be, and gives the version of the last run of `step`.
fn last_version(build: &mut Build<'_>, step: StepId) -> Option<u64> {
    let state = build.state.as_mut()?;
    state.details.get_or_insert_with(|| details::load(build.host));
    Some(state.records.rules.get(&key(build.graph.name(step)))?.version)
}

pub(crate) fn explain_action(build: &mut Build<'_>, step: StepId, action: &[u8]) -> Option<String> {
    let version = last_version(build, step)?;
    let last = build.state.as_ref()?.details.as_ref()?.get(&version)?;
    let (removed, added) = (surplus(&last.action, action), surplus(action, &last.action));
    Some(match (removed, added) {
        (Some(removed), Some(added)) => format!("action changed: '{removed}' became '{added}'"),
        (Some(removed), None) => format!("action changed: '{removed}' was removed"),
        (None, Some(added)) => format!("action changed: '{added}' was added"),
        (None, None) => "action changed: its words have another order or spacing".into(),
    })
}

/// The words that `text` has more often than `other`.
fn surplus(text: &[u8], other: &[u8]) -> Option<String> {
    let mut counts: HashMap<&[u8], usize> = HashMap::new();
    words(other).for_each(|word| *counts.entry(word).or_default() += 1);
    let is_surplus = |word: &&[u8]| match counts.get_mut(*word) {
        Some(count @ 1..) => {
            *count -= 1;
            false
        }
        _ => true,
    };
    let mut shown: Vec<&[u8]> = words(text).filter(is_surplus).take(WORDS_SHOWN + 1).collect();
    if let Some(one_more) = shown.get_mut(WORDS_SHOWN) {
        *one_more = b"...";
    }
    (!shown.is_empty()).then(|| shown.join(&b' ').to_str_lossy().into_owned())
}

pub(crate) fn explain_inputs(build: &mut Build<'_>, rule: StepId) -> Option<String> {
    let mut at = (rule, last_version(build, rule)?);
    let (graph, state) = (&build.graph, build.state.as_mut()?);
    let mut path = Vec::new();
    let reason = loop {
        if let Some(known) = state.explained.get(&at) {
            break known.clone();
        }
        path.push(at);
        match compare(graph, &state.records, state.details.as_ref()?, at) {
            ControlFlow::Continue(deeper) => at = deeper,
            ControlFlow::Break(reason) => break reason,
        }
    };
    state.explained.extend(path.into_iter().skip(1).map(|at| (at, reason.clone())));
    reason
}

/// Compares a step with an old version of it. Finds the reason, or the prerequisite that holds it.
fn compare(
    graph: &Graph,
    records: &Records,
    details: &Details,
    (step, version): (StepId, u64),
) -> ControlFlow<Option<String>, (StepId, u64)> {
    let found = |reason| ControlFlow::Break(Some(reason));
    let (name, is_rule) = (graph.name(step).as_bstr(), graph.is_generated(step));
    let Some(last) = details.get(&version) else {
        return ControlFlow::Break((!is_rule).then(|| format!("{name} changed")));
    };
    if !is_rule && let Some(how) = difference(last.file, details::appearance(graph, records, step))
    {
        return found(format!("{name} {how}"));
    }
    let of = if is_rule { String::new() } else { format!(" of {name}") };
    let before: HashMap<&[u8], u64> =
        last.prerequisites.iter().map(|(name, version)| (&name[..], *version)).collect();
    let present = graph.prerequisites(step);
    let names: HashSet<&[u8]> = present.iter().map(|&id| graph.name(id)).collect();
    if let Some(&new) = present.iter().find(|&&id| !before.contains_key(graph.name(id))) {
        return found(format!("{} is a new prerequisite{of}", graph.name(new).as_bstr()));
    }
    if let Some((gone, _)) = last.prerequisites.iter().find(|(name, _)| !names.contains(&name[..]))
    {
        return found(format!("{} is no longer a prerequisite{of}", gone.as_bstr()));
    }
    let has_changed = |&&id: &&StepId| before[graph.name(id)] != version_for_parent(graph, id);
    // An edited source is a better cause than a file that was remade, perhaps for that edit.
    let rank = |&&id: &&StepId| (graph.is_generated(id), graph[id].traits.has(Traits::SKIPPED));
    match present.iter().filter(has_changed).min_by_key(rank) {
        Some(&id) if graph[id].traits.has(Traits::LINK) => {
            found(format!("the link {} or its file changed", graph.name(id).as_bstr()))
        }
        Some(&id) if graph[id].traits.has(Traits::SKIPPED) => {
            found(format!("a prerequisite of {} changed", graph.name(id).as_bstr()))
        }
        Some(&id) if graph.is_generated(id) => {
            found(format!("{} was remade", graph.name(id).as_bstr()))
        }
        Some(&id) => ControlFlow::Continue((id, before[graph.name(id)])),
        None => {
            let old_names = last.prerequisites.iter().map(|(name, _)| &name[..]);
            let is_reordered = !old_names.eq(present.iter().map(|&id| graph.name(id)));
            ControlFlow::Break(
                is_reordered.then(|| format!("the list of prerequisites{of} changed")),
            )
        }
    }
}

fn difference(before: Option<Appearance>, now: Option<Appearance>) -> Option<&'static str> {
    use core::cmp::Ordering::{Equal, Greater, Less};
    let ((old_time, old_content), (time, content)) = match (before, now) {
        (None, None) => return None,
        (None, Some(_)) => return Some("has appeared"),
        (Some(_), None) => return Some("is gone"),
        (Some(before), Some(now)) => (before, now),
    };
    match (time.cmp(&old_time), content == old_content) {
        (Greater, false) => Some("is newer, with other content"),
        (Greater, true) => Some("is newer, with the same content"),
        (Less, false) => Some("is older, with other content"),
        (Less, true) => Some("is older, with the same content"),
        (Equal, false) => Some("has other content, though the same time"),
        (Equal, true) => None,
    }
}
