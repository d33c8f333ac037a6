//! Makefiles with the directives of the C preprocessor. Macros count only on the lines of directives.

use super::expression::evaluate;
use super::find_makefile;
use super::macros::Macros;
use crate::context::{Context, Reentry};
use crate::limits::VALUE;
use crate::report::Outcome;
use crate::settings::Setting;
use crate::shell::output_of;
use crate::syntax::Place;
use crate::text::{is_identifier, path, quote, trim};
use alloc::vec::Vec;
use bstr::ByteSlice;

use mamake_dialect::text::{Bytes, Cursor, Name, byte_at, is_space};

struct Preprocessor {
    macros: Macros,
}

/// A directive's name, and the rest of its line.
type Directive<'t> = (&'t [u8], &'t [u8]);

/// An `#if` whose `#endif` is yet to come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taken,
    NotYetTaken,
    Skipped,
}

fn directive(line: &[u8]) -> Option<Directive<'_>> {
    let mut cursor = Cursor::new(line.strip_prefix(b"#")?);
    cursor.skip_blanks();
    let word = cursor.take_while(is_identifier);
    let rest = cursor.rest();
    Some((word, trim(rest.split_once_str("/*").map_or(rest, |(code, _)| code))))
}

/// Each line with its directive, if any. A continuation line has none.
fn lines(text: &[u8]) -> impl Iterator<Item = (&[u8], Option<Directive<'_>>)> {
    let mut is_continued = false;
    text.lines().map(move |line| {
        let was_continued = core::mem::replace(&mut is_continued, line.ends_with(b"\\"));
        (line, directive(line).filter(|_| !was_continued))
    })
}

/// Whether a makefile uses the preprocessor. A comment such as `# if you like` must not count.
fn has_directives(text: &[u8]) -> bool {
    let all = || lines(text).filter_map(|(line, directive)| Some((directive?, byte_at(line, 1))));
    text.contains(&b'#')
        && all().any(|((word, rest), second)| match word {
            b"include" => matches!(rest, [b'"', .., b'"'] | [b'<', .., b'>']),
            b"define" => !is_space(second),
            b"endif" => rest.is_empty(),
            _ => false,
        })
}

/// `None` if the makefile has no directives.
pub(super) fn preprocess(cx: &mut Context, name: &[u8], text: &[u8]) -> Outcome<Option<Bytes>> {
    if !cx.settings.is_on(Setting::Preprocess) && !has_directives(text) {
        return Ok(None);
    }
    let program = cx.expand(b"$(MAKEPP)")?;
    if !program.is_empty() && !cx.variables.is_default(b"MAKEPP") {
        let command = cat![program, b' ', cx.expand(b"$(MAKEPPFLAGS)")?, b' ', quote(name)];
        return output_of(cx, &command, true).map(Some);
    }
    let mut macros = Macros::predefined(&cx.system.identity());
    for definition in cx.settings.list(Setting::Define) {
        let (name, value) = definition.split_once_str("=").unwrap_or((&definition, b"1"));
        macros.define(&cat![name, b' ', value]);
    }
    cx.settings.list(Setting::Undefine).iter().for_each(|name| macros.undefine(name));
    let outer = cx.reader.place.take();
    let text = Preprocessor { macros }.follow_directives(cx, name, text);
    cx.reader.place = outer;
    text.map(Some)
}

impl Preprocessor {
    fn follow_directives(&mut self, cx: &mut Context, name: &[u8], text: &[u8]) -> Outcome<Bytes> {
        let (mut kept, mut open, source) = (Bytes::new(), Vec::new(), Name::from(name));
        for ((line, directive), number) in lines(text).zip(1..) {
            cx.reader.place = Some(Place { source: source.clone(), line: number });
            cx.spend(1)?;
            let is_live = open.last().is_none_or(|&branch| branch == Branch::Taken);
            match directive {
                Some((word @ (b"if" | b"ifdef" | b"ifndef"), rest)) => open.push(match word {
                    _ if !is_live => Branch::Skipped,
                    b"if" => self.branch_if(cx, rest)?,
                    _ if self.macros.is_defined(rest) == (word == b"ifdef") => Branch::Taken,
                    _ => Branch::NotYetTaken,
                }),
                Some((word @ (b"elif" | b"else" | b"endif"), rest)) => match (open.pop(), word) {
                    (None, _) => {
                        return Err(cx.report().fail_here(&cat![b'#', word, " has no #if"]));
                    }
                    (_, b"endif") => {}
                    (Some(Branch::NotYetTaken), b"else") => open.push(Branch::Taken),
                    (Some(Branch::NotYetTaken), _) => open.push(self.branch_if(cx, rest)?),
                    _ => open.push(Branch::Skipped),
                },
                _ if !is_live => {}
                Some((b"define", rest)) => self.macros.define(rest),
                Some((b"undef", rest)) => self.macros.undefine(rest),
                Some((b"error", rest)) => return Err(cx.report().fail_here(rest)),
                Some((b"include", rest)) => {
                    let rest = self.macros.text_of(rest).unwrap_or(rest);
                    let file = rest.trim_with(|it| "\"<>".contains(it)).to_vec();
                    let beside = path::in_directory(path::directory(name), &file);
                    let Some(file) = find_makefile(cx, &beside)?.or(find_makefile(cx, &file)?)
                    else {
                        return Err(cx
                            .report()
                            .fail_here(&cat![file, ": cannot read include file"]));
                    };
                    let text = cx.files.read_text(cx.report(), Some(&file))?;
                    kept.extend(cx.nested(|cx| self.follow_directives(cx, &file, &text))?);
                    cx.check_limit(VALUE, kept.len())?;
                }
                _ => kept.extend_from_slice(line),
            }
            kept.push(b'\n');
        }
        if open.is_empty() { Ok(kept) } else { Err(cx.report().fail_here(b"#if has no #endif")) }
    }

    fn branch_if(&self, cx: &mut Context, condition: &[u8]) -> Outcome<Branch> {
        let condition = self.macros.condition(cx, condition)?;
        Ok(if evaluate(cx, &condition)? == 0 { Branch::NotYetTaken } else { Branch::Taken })
    }
}
