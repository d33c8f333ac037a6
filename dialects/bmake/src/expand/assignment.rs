//! `NAME op value`, on a line of a makefile or as an argument.

use super::Expander;
use super::built_in::publish_search_path;
use super::command::command_output;
use super::export::{export_flags, export_list};
use super::mode::Mode;
use super::template::expand_template;
use crate::limits;
use crate::report::Outcome;
use crate::variables::Scope;
use crate::variables::environment::Export;
use alloc::borrow::Cow;
use mamake_core::frontend::template::keeps_references;
use mamake_dialect::text::{Cursor, has_dollar, is_blank, trim_end, trim_start};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AssignmentOperator {
    Plain,
    Append,
    Default,
    Expand,
    Shell,
}

impl AssignmentOperator {
    /// The operator that is `byte` followed by `=`.
    pub fn before_equals(byte: u8) -> Option<Self> {
        match byte {
            b'+' => Some(Self::Append),
            b'?' => Some(Self::Default),
            b':' => Some(Self::Expand),
            b'!' => Some(Self::Shell),
            _ => None,
        }
    }
}

pub struct Assignment<'t> {
    name: &'t [u8],
    operator: AssignmentOperator,
    value: &'t [u8],
}

impl<'t> Assignment<'t> {
    /// `None` if the text is no assignment. Outside brackets, a name has no blank in it.
    pub fn parse(text: &'t [u8]) -> Option<Self> {
        let mut cursor = Cursor::new(text);
        cursor.skip_blanks();
        let (start, mut depth, mut first_blank) = (cursor.at, 0_isize, None);
        loop {
            match cursor.peek() {
                0 => return None,
                b'(' | b'{' => depth += 1,
                b')' | b'}' => depth -= 1,
                _ if depth != 0 => {}
                byte if is_blank(byte) => _ = first_blank.get_or_insert(cursor.at),
                b'=' => break,
                b':' if cursor.rest().starts_with(b":sh") => cursor.skip(2),
                byte if cursor.ahead(1) == b'='
                    && AssignmentOperator::before_equals(byte).is_some() => {}
                _ if first_blank.is_some() => return None,
                _ => {}
            }
            cursor.skip(1);
        }
        let head = cursor.since(start);
        let (operator, head) =
            match head.last().copied().and_then(AssignmentOperator::before_equals) {
                Some(operator) => (operator, &head[..head.len() - 1]),
                // Sun's make writes `:sh =` for `!=`.
                None => trim_end(head)
                    .strip_suffix(b":sh")
                    .map_or((AssignmentOperator::Plain, head), |it| {
                        (AssignmentOperator::Shell, it)
                    }),
            };
        let length = first_blank.map_or(head.len(), |blank| head.len().min(blank - start));
        Some(Self { name: &head[..length], operator, value: trim_start(&cursor.rest()[1..]) })
    }
}

pub fn assign(
    expander: &mut Expander<'_>,
    scope: Scope,
    &Assignment { name, operator, value }: &Assignment<'_>,
) -> Outcome {
    let failures_before = expander.failure_count();
    if expander.io.log.is_linting() && operator != AssignmentOperator::Expand {
        expander.expand(value, scope, Mode::Skip)?;
    }
    let name: Cow<'_, [u8]> = match has_dollar(name) {
        true => expander.expand(name, scope, Mode::Lenient)?.into(),
        false => name.into(),
    };
    let (mut value, mut template) = (Cow::from(value), None);
    match operator {
        AssignmentOperator::Default if expander.lookup(scope, &name).is_some() => return Ok(()),
        AssignmentOperator::Plain | AssignmentOperator::Default | AssignmentOperator::Append => {}
        AssignmentOperator::Expand => {
            // Otherwise a mention of the variable itself would be kept, and make it recursive.
            if expander.lookup(scope, &name).is_none() {
                expander.writer().set(scope, &name, b"");
            }
            let expanded = expand_template(expander, &value, scope, Mode::KeepAll)?;
            template = expanded.has_references().then(|| expanded.clone());
            value = expanded.text.into();
        }
        AssignmentOperator::Shell => {
            let command = expander.expand(&value, Scope::Command, Mode::Strict)?;
            let (output, message) = command_output(expander, &command, failures_before)?;
            message.into_iter().for_each(|message| expander.report().parse_warning(&message));
            value = output.into();
        }
    }
    if operator == AssignmentOperator::Append {
        expander.writer().append(scope, &name, &value);
        expander.check_limit(
            limits::VALUE.check(expander.lookup(scope, &name).map_or(0, |it| it.len())),
        )?;
    } else {
        expander.writer().set(scope, &name, &value);
    }
    if keeps_references(&expander.settings.options) && !matches!(scope, Scope::Target(_)) {
        let length = expander.lookup(scope, &name).map_or(0, |it| it.len());
        let log = &mut expander.expansion.templates.log;
        match operator {
            AssignmentOperator::Append => log.note_addition(&name, value.to_vec().into(), length),
            _ => log.note_assignment(&name, template.unwrap_or_default()),
        }
    }
    expander.taint_if_failed(&name, failures_before);
    match &name[..] {
        b".MAKEOVERRIDES" => export_flags(expander),
        b".CURDIR" => {
            expander.io.directories.searched_source = Some(value[..].into());
            publish_search_path(expander);
            Ok(())
        }
        b".MAKE.EXPORTED" => export_list(expander, &value, Export::Listed, false),
        _ => Ok(()),
    }
}
