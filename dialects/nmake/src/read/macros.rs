//! The macros of a makefile's directives.

use crate::context::Context;
use crate::limits::VALUE;
use crate::report::Outcome;
use crate::text::{end_of_reference, is_identifier, trim};
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::HashMap;
use mamake_core::host::system::Identity;
use mamake_dialect::text::{Bytes, Cursor};

struct Macro {
    /// `None` if the name has no parentheses after it.
    parameters: Option<Vec<Bytes>>,
    text: Bytes,
}

#[derive(Default)]
pub(super) struct Macros(HashMap<Bytes, Macro>);

impl Macros {
    /// The macros by which a C compiler on this machine tells the system and the processor.
    pub fn predefined(Identity { system, machine, .. }: &Identity) -> Self {
        let unix = "unix __unix __unix__";
        let of_system = match &system[..] {
            b"Linux" => cat![unix, " linux __linux __linux__"],
            b"Darwin" => cat!["__APPLE__ __MACH__"],
            b"SunOS" => cat![unix, " sun __sun"],
            other => cat![unix, " __", other, "__"],
        };
        let machine: &[u8] = match &machine[..] {
            b"amd64" => b"x86_64",
            b"arm64" => b"aarch64",
            [b'i', _, b'8', b'6'] => b"i386",
            other => other,
        };
        let mut macros = Self::default();
        for name in cat!["__STDC__ __", machine, "__ ", of_system].split_str(" ") {
            macros.define(&cat![name, " 1"]);
        }
        macros
    }

    /// Takes what follows `#define`.
    pub fn define(&mut self, definition: &[u8]) {
        let mut cursor = Cursor::new(definition);
        let name = cursor.take_while(is_identifier);
        let parameters = take_arguments(&mut cursor);
        self.0.insert(name.into(), Macro { parameters, text: trim(cursor.rest()).into() });
    }

    pub fn undefine(&mut self, name: &[u8]) {
        self.0.remove(name);
    }

    pub fn is_defined(&self, name: &[u8]) -> bool {
        self.0.contains_key(name)
    }

    pub fn text_of(&self, name: &[u8]) -> Option<&[u8]> {
        self.0.get(name).map(|it| &it.text[..])
    }

    /// The condition of an `#if`, with a number in place of each name.
    pub fn condition(&self, cx: &mut Context, text: &[u8]) -> Outcome<Bytes> {
        let (mut cursor, mut replaced) = (Cursor::new(text), Bytes::new());
        while !cursor.is_at_end() {
            match cursor.take_while(is_identifier) {
                b"" => replaced.push(cursor.next()),
                number @ [b'0'..=b'9', ..] => {
                    replaced.extend(number.trim_end_with(|it| "uUlL".contains(it)))
                }
                b"defined" => {
                    let has_parenthesis =
                        cursor.take_while(|byte| b" \t(".contains(&byte)).contains(&b'(');
                    replaced.push(if self.is_defined(cursor.take_while(is_identifier)) {
                        b'1'
                    } else {
                        b'0'
                    });
                    cursor.skip_blanks();
                    cursor.skip(usize::from(has_parenthesis));
                }
                name => match self.use_macro(cx, name, &mut cursor)? {
                    Some(text) => replaced.extend(cx.nested(|cx| self.condition(cx, &text))?),
                    None => replaced.push(b'0'),
                },
            }
            cx.check_limit(VALUE, replaced.len())?;
        }
        Ok(replaced)
    }

    /// The text of a macro, with the arguments at `cursor` in it. `None` if `name` is no use of a macro.
    fn use_macro(
        &self,
        cx: &mut Context,
        name: &[u8],
        cursor: &mut Cursor<'_>,
    ) -> Outcome<Option<Bytes>> {
        let Some(Macro { parameters, text }) = self.0.get(name) else { return Ok(None) };
        let Some(parameters) = parameters else { return Ok(Some(text.clone())) };
        cursor.skip_blanks();
        let Some(arguments) = take_arguments(cursor) else { return Ok(None) };
        if arguments.len() != parameters.len() {
            return Err(cx.report().fail_here(&cat![
                name,
                ": ",
                parameters.len(),
                " arguments expected"
            ]));
        }
        let mut replaced = Bytes::new();
        for word in text.chunk_by(|&left, &right| is_identifier(left) && is_identifier(right)) {
            replaced.extend_from_slice(
                parameters.iter().position(|it| it == word).map_or(word, |at| &arguments[at]),
            );
            cx.check_limit(VALUE, replaced.len())?;
        }
        cx.spend(replaced.len())?;
        Ok(Some(bstr::concat(replaced.split_str("##").map(trim))))
    }
}

/// The list in parentheses at `cursor`, split at the commas that are in no inner ones.
fn take_arguments(cursor: &mut Cursor<'_>) -> Option<Vec<Bytes>> {
    (cursor.peek() == b'(').then_some(())?;
    let inside = &cursor.text[cursor.at + 1..end_of_reference(cursor.text, cursor.at)];
    cursor.skip(inside.len() + 2);
    let mut depth = 0;
    let is_separator = |&byte: &u8| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        byte == b',' && depth == 0
    };
    Some(inside.split(is_separator).map(|it| trim(it).into()).collect())
}
