//! Expansion for the exports that keep variables.

use super::expression::evaluate;
use super::mode::{Evaluated, Mode};
use super::{Expander, plain_reference};
use crate::limits;
use crate::report::{Halt, Outcome};
use crate::rules::graph::NodeId;
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_core::frontend::template::{
    self, Language, Part, ROOTS, References, Template, ValueLog, keeps_references,
};
use mamake_dialect::text::{Bytes, Cursor};

#[derive(Default)]
pub struct Templates {
    pub(super) log: ValueLog,
    /// The commands of the target whose script is being written.
    commands: Vec<Template>,
}

struct Bmake<'e, 'a> {
    expander: &'e mut Expander<'a>,
    scope: Scope,
    mode: Mode,
}

impl Language for Bmake<'_, '_> {
    type Error = Halt;

    fn log(&mut self) -> &mut ValueLog {
        &mut self.expander.expansion.templates.log
    }

    fn first_part(&mut self, text: &[u8], may_descend: bool) -> Outcome<(Part, usize)> {
        let Self { expander, scope, mode } = self;
        let plain = memchr::memchr(b'$', text).unwrap_or(text.len());
        if plain > 0 {
            return Ok((Part::Text(text[..plain].into()), plain));
        }
        if text.starts_with(b"$$") {
            return Ok((Part::Text(expander.expand(b"$$", *scope, *mode)?), 2));
        }
        let reference = plain_reference(text).filter(|(name, _)| {
            may_descend && name.first().is_some_and(|it| it.is_ascii_alphabetic() || *it == b'_')
        });
        if let Some((name, length)) = reference
            && let Some(value) = expander
                .lookup(*scope, name)
                .or_else(|| (*mode == Mode::Lenient).then(Default::default))
        {
            let part =
                Part::Variable { name: name.into(), value: value.to_vec(), more: Bytes::new() };
            return Ok((part, length));
        }
        let mut cursor = Cursor::new(text);
        Ok(match evaluate(expander, &mut cursor, *scope, *mode)? {
            Evaluated::Text(value) if is_local(text) => (Part::Names(value), cursor.at),
            Evaluated::Text(value) => (Part::Edited(value), cursor.at),
            Evaluated::Undefined if mode.keeps_undefined() => (Part::Text(cat!["$"]), 1),
            // An undefined variable stays a reference where that is no error.
            _ if let Some((name, _)) = reference => {
                let (value, more) = Default::default();
                (Part::Variable { name: name.into(), value, more }, cursor.at)
            }
            _ => (Part::Text(Bytes::new()), cursor.at),
        })
    }

    fn raw_value(&mut self, name: &[u8]) -> Option<Bytes> {
        self.expander.lookup(self.scope, name).map(|value| value.to_vec())
    }

    fn check_size(&mut self, size: usize) -> Outcome {
        self.expander.check_limit(limits::VALUE.check(size))
    }
}

/// Whether the expression at the start of `text` is about a target or its sources.
fn is_local(text: &[u8]) -> bool {
    let name = if matches!(text, [_, b'{' | b'(', ..]) { &text[2..] } else { &text[1..] };
    ["@", ">", "<", "?", ".TARGET", ".ALLSRC", ".IMPSRC", ".OODATE"]
        .iter()
        .any(|it| name.starts_with(it.as_bytes()))
}

/// Expands `text`, with references only if the task has a use for them.
pub fn expand_template(
    expander: &mut Expander<'_>,
    text: &[u8],
    scope: Scope,
    mode: Mode,
) -> Outcome<Template> {
    match keeps_references(&expander.settings.options) {
        true => template::expand(&mut Bmake { expander, scope, mode }, text),
        false => expander.expand(text, scope, mode).map(Template::from),
    }
}

/// Expands a dependency line or the words of a loop, and has `note` remember its references.
pub fn expand_list(
    expander: &mut Expander<'_>,
    text: &[u8],
    scope: Scope,
    mode: Mode,
    note: fn(&mut ValueLog, &Template),
) -> Outcome<Bytes> {
    let list = expand_template(expander, text, scope, mode)?;
    if list.has_references() {
        note(&mut expander.expansion.templates.log, &list);
    }
    Ok(list.text)
}

/// Expands a command that is to run. `None` if the expansion has failed, so that it must not.
pub fn expand_action_line(
    expander: &mut Expander<'_>,
    id: NodeId,
    text: &[u8],
) -> Outcome<Option<Bytes>> {
    let failures_before = expander.failure_count();
    let mut command = expand_template(expander, text, Scope::Target(id), Mode::Lenient)?;
    if expander.has_command_failed(id, text, failures_before) {
        return Ok(None);
    }
    if keeps_references(&expander.settings.options) {
        let value = |scope, name: &[u8]| expander.lookup(scope, name).map(|it| it.to_vec());
        command.pin_names(|name| value(Scope::Target(id), name) != value(Scope::Command, name));
        expander.expansion.templates.commands.push(command.clone());
    }
    Ok(Some(command.text))
}

/// What is known of the target whose commands were expanded last.
pub fn take_references(expander: &mut Expander<'_>, id: NodeId) -> Outcome<References> {
    let mut roots = Vec::new();
    for name in ROOTS {
        if expander.lookup(Scope::Command, name.as_bytes()).is_some() {
            roots.push((name.into(), expander.expand_variable(name, Scope::Command)?));
        }
    }
    let Templates { log, commands } = &mut expander.expansion.templates;
    let name = log.name(&expander.rules.graph[id].name).cloned();
    Ok(References { commands: core::mem::take(commands), name, roots, ..References::default() })
}
