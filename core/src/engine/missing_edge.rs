//! After a failure under `-j` or `--shuffle`: the line that the rule may lack.
//!
//! No tracer is needed. A program that misses a file says its name, or else the action does.

use super::{Build, Language, Progress, RecipeId, StepId};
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
pub(super) struct Evidence {
    /// How many actions had ended when it started.
    ended_before: usize,
    /// The end of its output.
    output: Vec<u8>,
}

impl Evidence {
    pub fn new(build: &Build<'_>) -> Option<Self> {
        build.may_reorder().then(|| Self { ended_before: build.ended.len(), output: Vec::new() })
    }

    pub fn add_output(&mut self, output: &[u8]) {
        self.output.extend_from_slice(&output[output.len().saturating_sub(MOST_OUTPUT)..]);
        self.output.drain(..self.output.len().saturating_sub(MOST_OUTPUT));
    }

    /// Notes on the files that the failed action names, and that were not made when it started.
    pub fn hints(
        &self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        (step, recipe): (StepId, RecipeId),
        running: impl Iterator<Item = StepId>,
        earlier_failures: usize,
    ) -> Vec<Diagnostic> {
        if earlier_failures >= MOST_SEARCHES {
            return Vec::new();
        }
        // To expand a makefile's commands again may have side effects, so its output has to do if any.
        let is_enough = build.is_for_frontend && !self.output.is_empty();
        let action = if is_enough { &[] } else { language.identity(recipe, build).text };
        let mentioned: HashSet<&[u8]> =
            file_names(&self.output).chain(file_names(action)).collect();
        let overlapped: HashSet<StepId> =
            running.chain(build.ended[self.ended_before..].iter().copied()).collect();
        let mut makers = Vec::new();
        for maker in (0..build.graph.len() as u32).map(StepId) {
            let name = build.graph.name(maker);
            let is_suspect = maker != step
                && build.graph.writes_file(maker)
                && is_mentioned(path::last_component(name), &mentioned)
                && (overlapped.contains(&maker)
                    || (build.graph[maker].progress == Progress::Pending
                        && build.host.stat(name).is_none()));
            if is_suspect && could_be_prerequisite(build, maker, step) {
                makers.push(maker);
            }
            if makers.len() == MOST_HINTS {
                break;
            }
        }
        makers.into_iter().map(|maker| hint(build, step, maker)).collect()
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

fn could_be_prerequisite(build: &Build<'_>, maker: StepId, step: StepId) -> bool {
    let (mut pending, mut seen) = (vec![maker], HashSet::new());
    while let Some(next) = pending.pop() {
        pending.extend(build.graph.prerequisites(next).iter().filter(|&&it| seen.insert(it)));
    }
    // `prev` can only refer back.
    !seen.contains(&step) && (build.is_for_frontend || !build.graph.is_declared_after(maker, step))
}

fn hint(build: &mut Build<'_>, step: StepId, maker: StepId) -> Diagnostic {
    let (name, file) = (build.graph.name(step).as_bstr(), build.graph.name(maker).as_bstr());
    let help = match build.is_for_frontend {
        true => format!("add the line '{name} : {file}' to the makefile"),
        false => format!("add 'prev {file}' to this rule"),
    };
    let problem = Problem::StartedTooEarly(name.into(), file.into()).advise(help);
    build.diagnose(Severity::Note, build.graph[step].place, &problem)
}
