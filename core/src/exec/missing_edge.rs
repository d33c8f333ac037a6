//! After a failure under `-j` or `--shuffle`: the line that the rule may lack.
//!
//! No tracer is needed. A program that misses a file says its name, or else the action does.

use crate::frontend::{Context, DependencySyntax, Frontend, Owner};
use crate::graph::{StepId, StepState};
use crate::report::{Diagnostic, Problem, Severity};
use crate::text::path;
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

/// Each search goes through the whole graph, so only the first failures get one.
const MOST_SEARCHES: usize = 16;
const MOST_HINTS: usize = 3;
const MOST_OUTPUT: usize = 32 << 10;

/// What is known of a running action, in case it fails.
pub(super) struct MissingEdgeClues {
    /// How many actions had ended when it started.
    ended_before: usize,
    /// The end of its output.
    output: Vec<u8>,
}

impl MissingEdgeClues {
    /// `None` in a build whose actions run in written order, where no edge can be missed.
    pub fn new(cx: &mut Context<'_>) -> Option<Self> {
        let ended_before = cx.pending.ended.len();
        cx.workspace().may_reorder().then(|| Self { ended_before, output: Vec::new() })
    }

    pub fn add_output(&mut self, output: &[u8]) {
        self.output.extend_from_slice(&output[output.len().saturating_sub(MOST_OUTPUT)..]);
        self.output.drain(..self.output.len().saturating_sub(MOST_OUTPUT));
    }

    /// Notes on the files that the failed action names, and that were not made when it started.
    pub fn hints(
        &self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        step: StepId,
        earlier_failures: usize,
    ) -> Vec<Diagnostic> {
        if earlier_failures >= MOST_SEARCHES {
            return Vec::new();
        }
        // Expanding a makefile's commands again may have side effects. So if the action printed anything, only its
        // output is searched.
        let is_enough = cx.policy.commands == Owner::Frontend && !self.output.is_empty();
        let action = if is_enough { Default::default() } else { frontend.signature(cx, step).text };
        let mentioned: HashSet<&[u8]> =
            file_names(&self.output).chain(file_names(&action)).collect();
        let ended_since: HashSet<StepId> =
            cx.pending.ended[self.ended_before..].iter().copied().collect();
        let mut suspects: Vec<Vec<u8>> = Vec::new();
        for maker in (0..cx.graph.len() as u32).map(StepId) {
            if maker == step || !cx.graph.writes_file(maker) {
                continue;
            }
            let state = cx.graph[maker].state();
            let has_overlapped = state == StepState::Running || ended_since.contains(&maker);
            let others = cx.graph.other_outputs(maker).iter().map(Vec::as_slice);
            let suspect = [cx.graph.name(maker)].into_iter().chain(others).find(|name| {
                is_mentioned(path::last_component(name), &mentioned)
                    && (has_overlapped || (state.is_pending() && cx.host.stat(name).is_none()))
            });
            suspects
                .extend(suspect.filter(|_| could_be_prerequisite(cx, maker, step)).map(Vec::from));
            if suspects.len() == MOST_HINTS {
                break;
            }
        }
        suspects.iter().map(|file| hint(cx, step, file)).collect()
    }
}

/// The last components of all that looks like a path.
fn file_names(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"._+-@%".contains(byte);
    // A colour's escape sequence ends in a letter, right before the name that it colours.
    let after_escape = |piece: &'_ [u8]| match piece {
        [b'[', rest @ ..] => rest.iter().position(u8::is_ascii_alphabetic).map_or(0, |at| at + 2),
        _ => 0,
    };
    text.split(|&byte| byte == 0x1b)
        .flat_map(move |piece| piece[after_escape(piece)..].split(move |byte| !is_in_name(byte)))
        .map(|name| name.trim_end_with(|character| character == '.'))
        // A number is a line or a status.
        .filter(|name| !name.iter().all(u8::is_ascii_digit))
}

/// A linker names `libx.a` or `libx.so` as `-lx`.
fn is_mentioned(file: &[u8], mentioned: &HashSet<&[u8]>) -> bool {
    let library = file.strip_prefix(b"lib").and_then(|rest| rest.rsplit_once_str("."));
    mentioned.contains(file)
        || library.is_some_and(|(name, suffix)| {
            matches!(suffix, b"a" | b"so" | b"dylib")
                && mentioned.contains(&[b"-l", name].concat()[..])
        })
}

fn could_be_prerequisite(cx: &Context<'_>, maker: StepId, step: StepId) -> bool {
    let (mut pending, mut seen) = (vec![maker], HashSet::new());
    while let Some(next) = pending.pop() {
        pending.extend(cx.graph.prerequisites(next).iter().filter(|&&it| seen.insert(it)));
    }
    // `prev` can only refer back.
    !seen.contains(&step)
        && (cx.policy.advice.syntax != DependencySyntax::Mam
            || !cx.graph.is_declared_after(maker, step))
}

fn hint(cx: &mut Context<'_>, step: StepId, file: &[u8]) -> Diagnostic {
    let (name, file) = (cx.graph.name(step).as_bstr(), file.as_bstr());
    let help = match cx.policy.advice.syntax {
        DependencySyntax::Line(_) => format!("add the line '{name} : {file}' to the makefile"),
        DependencySyntax::Mam => format!("add 'prev {file}' to this rule"),
    };
    let problem = Problem::StartedTooEarly(name.into(), file.into()).advise(help);
    cx.diagnose(Severity::Note, cx.graph[step].place, &problem)
}
