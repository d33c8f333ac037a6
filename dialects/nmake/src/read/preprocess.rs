//! Makefiles with the directives of the C preprocessor. Macros count only on the lines of directives.

use crate::prelude::*;
use crate::text::{is_identifier, path, quote, split_word, trim};
use hashbrown::HashMap;

type Macros = HashMap<Bytes, Bytes>;
/// Its name, and the rest of its line.
type Directive<'t> = (&'t [u8], &'t [u8]);

/// An `#if` whose `#endif` is yet to come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taken,
    Sought,
    Passed,
}

fn directive(line: &[u8]) -> Option<Directive<'_>> {
    let mut cursor = Cursor::new(line.strip_prefix(b"#")?);
    cursor.skip_blanks();
    let word = cursor.take_while(is_identifier);
    let rest = cursor.rest();
    Some((word, trim(rest.split_once_str("/*").map_or(rest, |(code, _)| code))))
}

/// Each line with its directive. One that continues another has none.
fn lines(text: &[u8]) -> impl Iterator<Item = (&[u8], Option<Directive<'_>>)> {
    let mut is_continued = false;
    text.lines().map(move |line| {
        let was_continued = core::mem::replace(&mut is_continued, line.ends_with(b"\\"));
        (line, directive(line).filter(|_| !was_continued))
    })
}

/// A comment such as `# if you like` must not turn the preprocessor on.
fn asks_for_it(text: &[u8]) -> bool {
    let all = || lines(text).filter_map(|(line, directive)| Some((directive?, byte_at(line, 1))));
    text.contains(&b'#')
        && all().any(|((word, rest), second)| match word {
            b"include" => matches!(rest, [b'"', .., b'"'] | [b'<', .., b'>']),
            b"define" => !is_space(second),
            b"endif" => rest.is_empty(),
            _ => false,
        })
}

impl Make<'_, '_> {
    /// `None` if the makefile has no directives.
    pub(super) fn preprocess(&mut self, name: &[u8], text: &[u8]) -> Outcome<Option<Bytes>> {
        if !self.settings.is_on(Setting::Preprocess) && !asks_for_it(text) {
            return Ok(None);
        }
        let program = self.expand(b"$(MAKEPP)")?;
        if !program.is_empty() && !self.variables.is_default(b"MAKEPP") {
            let command = cat![program, b' ', self.expand(b"$(MAKEPPFLAGS)")?, b' ', quote(name)];
            return self.output_of(&command, true).map(Some);
        }
        let mut macros = Macros::new();
        for definition in self.settings.list(Setting::Define) {
            let (name, value) = definition.split_once_str("=").unwrap_or((&definition, b"1"));
            macros.insert(name.into(), value.into());
        }
        self.settings.list(Setting::Undefine).iter().for_each(|name| drop(macros.remove(name)));
        let outer = self.reader.place.take();
        let text = self.follow_directives(name, text, &mut macros);
        self.reader.place = outer;
        text.map(Some)
    }

    fn follow_directives(
        &mut self,
        name: &[u8],
        text: &[u8],
        macros: &mut Macros,
    ) -> Outcome<Bytes> {
        let (mut kept, mut open, source) = (Bytes::new(), Vec::new(), Name::from(name));
        for ((line, directive), number) in lines(text).zip(1..) {
            self.reader.place = Some(super::Place { source: source.clone(), line: number });
            self.spend(1)?;
            let is_live = open.last().is_none_or(|&branch| branch == Branch::Taken);
            match directive {
                Some((word @ (b"if" | b"ifdef" | b"ifndef"), rest)) => open.push(match word {
                    _ if !is_live => Branch::Passed,
                    b"if" => self.branch_if(rest, macros)?,
                    _ if macros.contains_key(rest) == (word == b"ifdef") => Branch::Taken,
                    _ => Branch::Sought,
                }),
                Some((word @ (b"elif" | b"else" | b"endif"), rest)) => match (open.pop(), word) {
                    (None, _) => return Err(self.fail_here(&cat![b'#', word, " has no #if"])),
                    (_, b"endif") => {}
                    (Some(Branch::Sought), b"else") => open.push(Branch::Taken),
                    (Some(Branch::Sought), _) => open.push(self.branch_if(rest, macros)?),
                    _ => open.push(Branch::Passed),
                },
                _ if !is_live => {}
                Some((b"define", rest)) => {
                    let (name, value) = split_word(rest);
                    macros.insert(name.into(), value.into());
                }
                Some((b"undef", rest)) => drop(macros.remove(rest)),
                Some((b"error", rest)) => return Err(self.fail_here(rest)),
                Some((b"include", rest)) => {
                    let rest = macros.get(rest).map_or(rest, |value| value);
                    let file = rest.trim_with(|it| "\"<>".contains(it)).to_vec();
                    let beside = path::in_directory(path::directory(name), &file);
                    let Some(file) = self.find_makefile(&beside)?.or(self.find_makefile(&file)?)
                    else {
                        return Err(self.fail_here(&cat![file, ": cannot read include file"]));
                    };
                    let text = self.read_file(Some(&file))?;
                    kept.extend(self.nested(|make| make.follow_directives(&file, &text, macros))?);
                    self.respect(crate::limits::VALUE, kept.len())?;
                }
                _ => kept.extend_from_slice(line),
            }
            kept.push(b'\n');
        }
        if open.is_empty() { Ok(kept) } else { Err(self.fail_here(b"#if has no #endif")) }
    }

    fn branch_if(&mut self, condition: &[u8], macros: &Macros) -> Outcome<Branch> {
        let condition = self.replace_macros(condition, macros)?;
        Ok(if self.evaluate(&condition)? == 0 { Branch::Sought } else { Branch::Taken })
    }

    fn replace_macros(&mut self, text: &[u8], macros: &Macros) -> Outcome<Bytes> {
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
                    replaced.push(if macros.contains_key(cursor.take_while(is_identifier)) {
                        b'1'
                    } else {
                        b'0'
                    });
                    cursor.skip_blanks();
                    cursor.skip(usize::from(has_parenthesis));
                }
                name => match macros.get(name) {
                    Some(value) => {
                        replaced.extend(self.nested(|make| make.replace_macros(value, macros))?)
                    }
                    None => replaced.push(b'0'),
                },
            }
        }
        Ok(replaced)
    }
}
