//! Expansion for the exports that keep variables.

use super::{expand, look_up, value_of};
use crate::limits;
use crate::report::{Outcome, Stop, check_limit};
use crate::state::Context;
use crate::text::{double_dollars, skip_reference};
use alloc::{rc::Rc, vec::Vec};
use mamake_core::frontend::is_variable_name;
use mamake_core::frontend::template::{
    self, Language, Part, ROOTS, References, Template, ValueLog,
};
use mamake_dialect::text::Bytes;

#[derive(Default)]
pub struct Templates {
    pub log: ValueLog,
    /// The commands of the target whose recipe was expanded last.
    pub commands: Vec<Template>,
}

struct Gmake<'c, 'a> {
    cx: &'c mut Context<'a>,
}

impl Language for Gmake<'_, '_> {
    type Error = Stop;

    fn log(&mut self) -> &mut ValueLog {
        &mut self.cx.expansion.templates.get_or_insert_default().log
    }

    fn first_part(&mut self, text: &[u8], may_descend: bool) -> Outcome<(Part, usize)> {
        let plain = memchr::memchr(b'$', text).unwrap_or(text.len());
        if plain > 0 {
            return Ok((Part::Text(text[..plain].into()), plain));
        }
        let reference = &text[..skip_reference(text, 0)];
        let part = match reference {
            b"$$" => Part::Text(cat!["$"]),
            [_, b'(', name @ .., b')'] | [_, b'{', name @ .., b'}']
                if may_descend
                    && is_variable_name(name)
                    && let Some(value) = self.raw_value(name) =>
            {
                Part::Variable { name: name.into(), value, more: Bytes::new() }
            }
            _ => Part::Edited(expand(self.cx, reference)?),
        };
        Ok((part, reference.len()))
    }

    /// `None` for a variable of a target or a function, which one value in an export cannot stand for.
    fn raw_value(&mut self, name: &[u8]) -> Option<Bytes> {
        let cx = &*self.cx;
        let Some((id, (variable, _))) =
            cx.variables.find(name).and_then(|id| Some((id, look_up(cx, id)?)))
        else {
            return Some(Bytes::new());
        };
        cx.variables.global(id).filter(|global| Rc::ptr_eq(global, &variable))?;
        Some(if variable.is_recursive {
            variable.value.clone()
        } else {
            double_dollars(&variable.value)
        })
    }

    fn check_size(&mut self, size: usize) -> Outcome {
        check_limit(self.cx, limits::VALUE, size)
    }
}

/// Expands `text`, with references only if the task has a use for them.
pub fn expand_template(cx: &mut Context<'_>, text: &[u8]) -> Outcome<Template> {
    match cx.expansion.templates.is_some() && !cx.expansion.is_pure {
        true => template::expand(&mut Gmake { cx }, text),
        false => expand(cx, text).map(Template::from),
    }
}

/// What is known of the target whose recipe was expanded last. `None` unless the task has a use for that.
pub fn take_references(cx: &mut Context<'_>) -> Outcome<Option<References>> {
    let Some(templates) = &mut cx.expansion.templates else { return Ok(None) };
    let (commands, mut roots) = (core::mem::take(&mut templates.commands), Vec::new());
    for name in ROOTS.map(str::as_bytes) {
        if cx.variables.global_named(name).is_some() {
            roots.push((name.into(), value_of(cx, name)?));
        }
    }
    Ok(Some(References { commands, name: None, roots, ..References::default() }))
}
