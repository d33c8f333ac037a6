//! `NAME op value`, on a line of a makefile or as an argument.

use super::{Export, Scope};
use crate::Make;
use crate::expand::Mode;
use crate::limits;
use crate::report::Outcome;
use crate::text::{Cursor, has_dollar, is_blank, trim_end, trim_start};
use alloc::borrow::Cow;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Plain,
    Append,
    Default,
    Expand,
    Shell,
}

impl Operator {
    /// The one that this byte makes of a following `=`.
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
    operator: Operator,
    value: &'t [u8],
}

impl<'t> Assignment<'t> {
    /// `None` if the text is something else. Outside brackets, a name has no blank in it.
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
                byte if cursor.ahead(1) == b'=' && Operator::before_equals(byte).is_some() => {}
                _ if first_blank.is_some() => return None,
                _ => {}
            }
            cursor.skip(1);
        }
        let head = cursor.since(start);
        let (operator, head) = match head.last().copied().and_then(Operator::before_equals) {
            Some(operator) => (operator, &head[..head.len() - 1]),
            // Sun's make spells `!=` so.
            None => trim_end(head)
                .strip_suffix(b":sh")
                .map_or((Operator::Plain, head), |it| (Operator::Shell, it)),
        };
        let length = first_blank.map_or(head.len(), |blank| head.len().min(blank - start));
        Some(Self { name: &head[..length], operator, value: trim_start(&cursor.rest()[1..]) })
    }
}

impl Make<'_> {
    pub fn assign(
        &mut self,
        scope: Scope,
        &Assignment { name, operator, value }: &Assignment<'_>,
    ) -> Outcome {
        if self.debug.is_linting() && operator != Operator::Expand {
            self.expand(value, scope, Mode::Skip)?;
        }
        let name: Cow<'_, [u8]> = match has_dollar(name) {
            true => self.expand(name, scope, Mode::Lenient)?.into(),
            false => name.into(),
        };
        let mut value = Cow::from(value);
        match operator {
            Operator::Default if self.lookup(scope, &name).is_some() => return Ok(()),
            Operator::Plain | Operator::Default | Operator::Append => {}
            Operator::Expand => {
                // Otherwise a mention of the variable itself would be kept, and make it recursive.
                if self.lookup(scope, &name).is_none() {
                    self.set(scope, &name, b"");
                }
                value = self.expand(&value, scope, Mode::KeepAll)?.into();
            }
            Operator::Shell => {
                let command = self.expand(&value, Scope::Command, Mode::Strict)?;
                let (output, complaint) = self.capture(&command)?;
                complaint.into_iter().for_each(|complaint| self.warn(&complaint));
                value = output.into();
            }
        }
        if operator == Operator::Append {
            self.append(scope, &name, &value);
            self.obey(limits::VALUE.check(self.lookup(scope, &name).map_or(0, |it| it.len())))?;
        } else {
            self.set(scope, &name, &value);
        }
        match &name[..] {
            b".MAKEOVERRIDES" => self.export_flags(),
            b".CURDIR" => {
                self.search.source_directory = Some(value[..].into());
                self.publish_search_path();
                Ok(())
            }
            b".MAKE.EXPORTED" => self.export_list(&value, Export::Listed, false),
            _ => Ok(()),
        }
    }
}
