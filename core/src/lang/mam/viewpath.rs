//! Rewrites an action so that it finds its sources in the other views.

use crate::frontend::Context;
use crate::graph::{Flags, StepId};
use crate::text::{is_space, path};
use alloc::vec::Vec;
use hashbrown::HashMap;

#[derive(Default)]
pub(super) struct Viewpath {
    /// For each generated rule: how many actions were complete when it proved to be generated. An
    /// action nested in a rule is complete before that rule's own `exec` lines have been read.
    generated_since: HashMap<StepId, u32>,
}

/// How far the Mamfile had been read at an action's `done` line. Later lines do not change the action.
#[derive(Clone, Copy, Default)]
pub(super) struct ReadPosition {
    /// The number of steps declared by then.
    pub steps: u32,
    /// The number of actions completed before this one.
    pub actions: u32,
}

fn ends_word(byte: u8) -> bool {
    is_space(byte) || matches!(byte, b';' | b'(' | b')' | b'`' | b'|' | b'&' | b'=')
}

/// Splits off the word at the start of `text`, which may be empty.
fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|&byte| ends_word(byte)).unwrap_or(text.len()))
}

impl Viewpath {
    pub fn mark_generated(&mut self, cx: &Context<'_>, step: StepId, actions_so_far: u32) {
        if !cx.views.directories().is_empty() {
            self.generated_since.entry(step).or_insert(actions_so_far);
        }
    }

    /// Appends the rewritten `code` to `output`. `position` is that of the action's recipe.
    pub fn apply(
        &self,
        cx: &mut Context<'_>,
        position: ReadPosition,
        mut code: &[u8],
        output: &mut Vec<u8>,
    ) {
        if cx.views.directories().is_empty() {
            return output.extend_from_slice(code);
        }
        while !code.is_empty() {
            let (word, rest) = split_word(code);
            let mut taken = word.len().max(1);
            if word.is_empty() || rest.starts_with(b"=") {
                output.extend_from_slice(&code[..taken]);
            } else if word.starts_with(b"-I") {
                taken = duplicate_include_flag(cx, code, output);
            } else {
                let path = self.path_of_source(cx, position, word);
                output.extend_from_slice(path.as_deref().unwrap_or(word));
            }
            code = &code[taken..];
        }
    }

    fn path_of_source(
        &self,
        cx: &mut Context<'_>,
        ReadPosition { steps, actions }: ReadPosition,
        word: &[u8],
    ) -> Option<Vec<u8>> {
        let step = cx.graph.find(word).filter(|step| step.0 < steps)?;
        let is_generated = self.generated_since.get(&step).is_some_and(|&since| since <= actions);
        if is_generated || cx.graph[step].flags.contains(Flags::VIRTUAL) {
            return None;
        }
        Some(cx.workspace().path_of(step)).filter(|path| path != word)
    }
}

/// Copies the `-Idir` or `-I dir` at the start of `code`, and repeats it for each view.
/// Returns its length.
fn duplicate_include_flag(cx: &Context<'_>, code: &[u8], output: &mut Vec<u8>) -> usize {
    let blanks = code[2..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    let (flag, rest) = code.split_at(2 + blanks);
    let (directory, _) = split_word(rest);
    output.extend(flag.iter().chain(directory));
    if !directory.is_empty() && !path::is_absolute(directory) {
        for view in cx.views.directories() {
            output.extend(b" ".iter().chain(flag).chain(view));
            if directory != b"." {
                output.extend(b"/".iter().chain(directory));
            }
        }
    }
    flag.len() + directory.len()
}
