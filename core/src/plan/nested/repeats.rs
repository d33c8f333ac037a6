//! What a make would do with a target that an earlier make of the same tree has made.

use crate::host::glob;
use crate::plan::Rule;
use crate::text::{is_space, path, shell};
use alloc::vec::Vec;
use hashbrown::HashMap;

/// Past this, any file counts as removed. That costs only a needless check for it.
const MOST_PATTERNS: usize = 50;

pub(super) enum Repeat {
    /// It finds the file up to date.
    Never,
    /// The file may be gone, or the action may leave none, as that of `all` or `install` often does.
    IfMissing,
    Always,
}

fn names(command: &[u8]) -> impl Iterator<Item = &[u8]> {
    let words = command.split(|&byte| is_space(byte) || b"()<>'\"".contains(&byte));
    words.map(path::last_component)
}

/// What the actions so far may have done to files, by base names and the index of the last such rule.
#[derive(Default)]
pub(super) struct History {
    removed: HashMap<Vec<u8>, usize>,
    removed_patterns: HashMap<Vec<u8>, usize>,
    /// Named by an action that has no file of its own.
    touched: HashMap<Vec<u8>, usize>,
}

impl History {
    pub fn note(&mut self, index: usize, rule: &Rule) {
        let Some(commands) = &rule.commands else { return };
        // An object's action removes only what it makes again.
        if rule.path.ends_with(b".o") {
            return;
        }
        for command in commands.body.split(|byte| b";&|\n".contains(byte)) {
            let removes = shell::runs(command, b"rm") || shell::runs(command, b"mv");
            for name in names(command).filter(|_| removes || rule.is_virtual) {
                let table = match name.iter().any(|byte| b"*?[".contains(byte)) {
                    true if removes => &mut self.removed_patterns,
                    false if removes => &mut self.removed,
                    _ => &mut self.touched,
                };
                table.insert(name.into(), index);
            }
            if self.removed_patterns.len() > MOST_PATTERNS {
                self.removed_patterns = [(b"*".into(), index)].into();
            }
        }
    }

    /// `rules[earlier]` has made the file of `rule`, whose prerequisites are among `rules`.
    pub fn repeat(&self, rules: &[Rule], earlier: usize, rule: &Rule) -> Repeat {
        let is_later = |last: Option<&usize>| last.is_some_and(|&last| last > earlier);
        let outdates = |index: usize| match &rules[index] {
            Rule { is_untimed: true, .. } => false,
            Rule { commands: Some(_), .. } => index > earlier,
            other if other.is_force() => true,
            source => is_later(self.touched.get(path::base_name(&source.path))),
        };
        let may_be_removed = |name: &[u8]| {
            is_later(self.removed.get(name))
                || (self.removed_patterns.iter())
                    .any(|(pattern, last)| is_later(Some(last)) && glob::matches(pattern, name))
        };
        let mut parts = rule.path.split(|&byte| byte == b'/').filter(|name| !name.is_empty());
        if rule.inputs().any(outdates) {
            Repeat::Always
        } else if leaves_file(rule) && !parts.any(may_be_removed) {
            Repeat::Never
        } else {
            Repeat::IfMissing
        }
    }
}

/// Whether there is evidence that the rule's action writes its target.
fn leaves_file(rule: &Rule) -> bool {
    let name = path::base_name(&rule.path);
    let is_output_of = |body: &[u8]| {
        let words: Vec<&[u8]> = crate::text::words(body).collect();
        let is_output = |[before, word]: &[&[u8]; 2]| {
            names(word).any(|it| it == name) && (matches!(*before, b"-o" | b">") || word[0] == b'>')
        };
        words.array_windows().any(is_output)
    };
    !rule.is_optional
        || rule.present.is_some()
        || [&b".o"[..], b".a"].iter().any(|suffix| name.ends_with(suffix))
        || rule.commands.as_ref().is_some_and(|commands| is_output_of(&commands.body))
}
