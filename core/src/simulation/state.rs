//! What a shell knows between two commands, and how to tell that to another shell.

use super::is_known;
use super::syntax::{Node, Word};
use crate::text::shell::{NO_GLOBBING, push_word};
use alloc::{collections::BTreeMap, rc::Rc, vec::Vec};
use bstr::ByteSlice;

#[derive(Clone)]
pub(super) struct Variable {
    /// `None` once the script has unset it.
    pub value: Option<Word>,
    pub is_exported: bool,
}

#[derive(Clone, Default)]
pub(super) struct State {
    /// An absolute path.
    pub directory: Vec<u8>,
    /// Only those that the script has changed.
    pub variables: BTreeMap<Word, Variable>,
    pub parameters: Vec<Word>,
    pub functions: BTreeMap<Word, Rc<Node>>,
    /// The `alias` commands so far, as lines.
    pub aliases: Vec<u8>,
    pub exits_on_error: bool,
    pub has_no_globbing: bool,
    /// Whether a real shell might know something else by now.
    pub is_doubtful: bool,
}

impl State {
    /// Lines that give a new shell what `code` needs of this state, but for the directory and `set -e`.
    /// `complete` fills in the command substitutions of a value. `None` if a needed value stays unknown.
    pub fn lines_for(
        &self,
        code: &[u8],
        mut complete: impl FnMut(&[u8]) -> Word,
    ) -> Option<Vec<u8>> {
        let mut functions = Vec::new();
        for (name, body) in &self.functions {
            functions.extend([name, &b"() "[..], body.span.text(), b"\n"].concat());
        }
        let is_used = |name: &[u8]| code.contains_str(name) || functions.contains_str(name);
        let mut push_value = |lines: &mut Vec<u8>, value: &[u8]| {
            Some(complete(value)).filter(|it| is_known(it)).map(|it| push_word(lines, &it))
        };
        let mut lines = self.aliases.clone();
        for (name, variable) in &self.variables {
            match &variable.value {
                None => lines.extend([b"unset ", &name[..]].concat()),
                Some(value) if variable.is_exported || name == b"IFS" || is_used(name) => {
                    let command: &[u8] = if variable.is_exported { b"export " } else { b"" };
                    lines.extend([command, name, b"="].concat());
                    push_value(&mut lines, value)?;
                }
                Some(_) => continue,
            }
            lines.push(b'\n');
        }
        if !self.parameters.is_empty() {
            lines.extend_from_slice(b"set --");
            for parameter in &self.parameters {
                lines.push(b' ');
                push_value(&mut lines, parameter)?;
            }
            lines.push(b'\n');
        }
        Some(
            [&lines[..], &functions, if self.has_no_globbing { NO_GLOBBING } else { b"" }].concat(),
        )
    }
}
