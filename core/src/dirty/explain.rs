//! Words for `-e`: the first real difference between a rule and its record.

use super::describe::appearance;
use super::inputs::{input_with_time, version_for_parent};
use super::{Reason, Workspace};
use crate::db::Records;
use crate::db::details::{self, Appearance, Details};
use crate::graph::{Flags, Graph, StepId};
use crate::text::words;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use core::ops::ControlFlow;
use hashbrown::{HashMap, HashSet};

/// The most words to quote from each side of a changed action.
const WORDS_SHOWN: usize = 12;

/// Puts reasons into words.
#[derive(Default)]
pub(crate) struct Explainer {
    /// Loaded when the first reason needs them.
    details: Option<Details>,
    /// The reason found beneath a step, by its old version. Many rules may share one large group.
    explained: HashMap<(StepId, u64), Option<String>>,
}

impl Explainer {
    /// `signature` is needed only for [`Reason::ActionChanged`].
    pub fn explain(
        &mut self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        reason: &Reason,
        signature: &[u8],
    ) -> String {
        let (fallback, detail) = match reason {
            Reason::Virtual => ("target is virtual", None),
            Reason::Forced => ("every target is forced out of date", None),
            Reason::Missing => ("target not found", None),
            &Reason::NewerPrerequisite(prerequisite) => {
                let newest = workspace.graph.name(origin_of_time(workspace.graph, prerequisite));
                return format!("target older than prerequisites: {}", newest.as_bstr());
            }
            Reason::Unrecorded => ("the record of this target was lost", None),
            Reason::Unfinished => ("its last action failed or never finished", None),
            Reason::TargetChanged => ("target was changed after the build that made it", None),
            Reason::NotBuiltInSandbox => ("it was not made in the sandbox", None),
            Reason::ActionChanged => {
                ("action changed", self.explain_action(workspace, step, signature))
            }
            Reason::InputsChanged => {
                ("a prerequisite changed", self.explain_inputs(workspace, step))
            }
            Reason::InputsChangedDuringRun => (
                "a prerequisite changed while the action last ran",
                self.explain_inputs(workspace, step),
            ),
            Reason::Untraced => ("its last action was not traced", None),
            Reason::ObservedChange(words) => (&**words, None),
            Reason::Frontend => ("out of date", None),
        };
        detail.unwrap_or_else(|| fallback.into())
    }

    fn explain_action(
        &mut self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        signature: &[u8],
    ) -> Option<String> {
        let version = workspace.state.as_ref()?.version_of(workspace.graph.name(step))?;
        let details = self.details.get_or_insert_with(|| details::load(workspace.host));
        Some(changed_words(&details.get(&version)?.action, signature))
    }

    fn explain_inputs(&mut self, workspace: &mut Workspace<'_>, rule: StepId) -> Option<String> {
        let (graph, state) = (&workspace.graph, workspace.state.as_ref()?);
        let details = self.details.get_or_insert_with(|| details::load(workspace.host));
        let (mut at, mut path) = ((rule, state.version_of(graph.name(rule))?), Vec::new());
        let reason = loop {
            if let Some(known) = self.explained.get(&at) {
                break known.clone();
            }
            path.push(at);
            match compare(graph, &state.records, details, at) {
                ControlFlow::Continue(deeper) => at = deeper,
                ControlFlow::Break(reason) => break reason,
            }
        };
        self.explained.extend(path.into_iter().skip(1).map(|at| (at, reason.clone())));
        reason
    }
}

/// The file beneath `step` that its time comes from.
fn origin_of_time(graph: &Graph, mut step: StepId) -> StepId {
    // An action explains itself under its own header.
    while !graph[step].flags.contains(Flags::ACTION)
        && let Some(deeper) = input_with_time(graph, step, graph[step].time)
    {
        step = deeper;
    }
    step
}

fn changed_words(last: &[u8], action: &[u8]) -> String {
    let (removed, added) = (surplus(last, action), surplus(action, last));
    match (removed, added) {
        (Some(removed), Some(added)) => format!("action changed: '{removed}' became '{added}'"),
        (Some(removed), None) => format!("action changed: '{removed}' was removed"),
        (None, Some(added)) => format!("action changed: '{added}' was added"),
        (None, None) => "action changed: its words have another order or spacing".into(),
    }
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
    if !is_rule && let Some(how) = difference(last.file, appearance(graph, records, step)) {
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
    let has_changed = |&id: &StepId| before[graph.name(id)] != version_for_parent(graph, id);
    // An edited source is a better cause than a file that was remade, perhaps for that edit.
    let rank = |&id: &StepId| (graph.is_generated(id), graph[id].flags.contains(Flags::SKIPPED));
    match graph.inputs(step).filter(has_changed).min_by_key(rank) {
        Some(id) if graph[id].flags.contains(Flags::LINK) => {
            found(format!("the link {} or its file changed", graph.name(id).as_bstr()))
        }
        Some(id) if graph[id].flags.contains(Flags::SKIPPED) => {
            found(format!("a prerequisite of {} changed", graph.name(id).as_bstr()))
        }
        Some(id) if graph.is_generated(id) => {
            found(format!("{} was remade", graph.name(id).as_bstr()))
        }
        Some(id) => ControlFlow::Continue((id, before[graph.name(id)])),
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
