//! The commands after a dependency line.

use crate::infer::GraphEditor;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, NodeId};
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::Severity;
use mamake_dialect::text::{Cursor, Name, trim_start};

/// The targets that a command would belong to.
#[derive(Default)]
pub struct DependencyGroup {
    /// `None` where there can be no command.
    targets: Option<Vec<NodeId>>,
}

impl DependencyGroup {
    pub fn open(&mut self, targets: Vec<NodeId>) {
        self.targets = Some(targets);
    }

    pub fn add_command(&self, editor: &mut GraphEditor<'_>, line: &[u8]) {
        let command = trim_start(line);
        if command.is_empty() {
            return;
        }
        let Some(targets) = &self.targets else {
            return editor.report().parse_error(&cat![
                "Unassociated shell command \"",
                command,
                "\""
            ]);
        };
        editor.io.makefiles.note_definition();
        let (command, place) =
            (Name::from(command), editor.io.makefiles.current_place().unwrap_or_default());
        let attributes =
            if runs_make(&command) { Attributes::SUBMAKE } else { Attributes::empty() };
        for &target in targets {
            let node = &mut editor.rules.graph[target];
            if node.has(Attributes::HAS_COMMANDS) {
                let (name, earlier) = (node.name.clone(), node.place);
                editor.report().parse_warning(&cat![
                    "duplicate script for target \"",
                    name,
                    "\" ignored"
                ]);
                editor.report().at(
                    earlier,
                    Severity::Warning,
                    &cat!["using previous script for \"", name, "\" defined here"],
                );
            } else {
                node.commands.push(command.clone());
                node.attributes |= attributes;
                node.place = place;
            }
        }
    }

    /// After this, commands for the same targets would be a second script.
    pub fn close(&mut self, graph: &mut Graph) {
        for target in self.targets.take().into_iter().flatten() {
            if !graph[target].commands.is_empty() {
                graph[target].attributes |= Attributes::HAS_COMMANDS;
            }
        }
    }
}

/// Splits off a command that follows a semicolon.
pub fn split_command(line: &[u8]) -> (&[u8], Option<&[u8]>) {
    let (mut cursor, mut depth) = (Cursor::new(line), 0_usize);
    let has_semicolon = memchr::memchr(b';', line).is_some();
    while has_semicolon && !cursor.is_at_end() {
        match (cursor.next(), cursor.peek()) {
            (b'\\', _) => cursor.skip(1),
            (b'$', b'(' | b'{') => depth += 1,
            (b')' | b'}', _) if depth > 0 => depth -= 1,
            (b';', _) if depth == 0 => return (&line[..cursor.at - 1], Some(cursor.rest())),
            _ => {}
        }
    }
    (line, None)
}

/// Whether the text of a command suggests that it runs make.
fn runs_make(command: &[u8]) -> bool {
    let is_word = |start: usize| {
        let is_apart = |byte: Option<&u8>| {
            byte.is_none_or(|it| !it.is_ascii_alphanumeric() && !b"._-".contains(it))
        };
        let before = &command[..start];
        is_apart(before.strip_suffix(b"b").unwrap_or(before).last())
            && is_apart(command.get(start + 4))
    };
    let is_variable = |start: usize| {
        let before = command[..start].strip_suffix(b".").unwrap_or(&command[..start]);
        matches!(before, [.., b'$', b'{' | b'('])
            && matches!(command.get(start + 4), Some(b'}' | b')' | b':'))
    };
    memchr::memchr2(b'k', b'K', command).is_some()
        && (command.find_iter("MAKE").any(is_variable) || command.find_iter("make").any(is_word))
}
