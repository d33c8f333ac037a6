//! `define`, `export`, `include` and `vpath`.

use super::lines::{Lines, join_continued};
use super::makefiles::{Role, read_makefile};
use super::names::names;
use crate::expand::expand;
use crate::report::{Outcome, fatal, fatal_here, warn};
use crate::search::vpath::SearchPath;
use crate::state::Context;
use crate::text::{Pattern, double_dollars, split_outside_references, split_word, trim};
use crate::variables::assign::{Assignment, Modifiers, Operator, assign_global, variable_named};
use crate::variables::{Export, Origin, Variable};
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, fields};

/// Returns whether the line that begins with `word` is one of these directives.
pub fn read(cx: &mut Context<'_>, word: &[u8], rest: &[u8]) -> Outcome<bool> {
    match word {
        b"export" => export(cx, rest, Export::Yes)?,
        b"unexport" => export(cx, rest, Export::No)?,
        b"vpath" => vpath(cx, rest)?,
        b"include" => include(cx, rest, Role::Included)?,
        b"-include" | b"sinclude" => include(cx, rest, Role::Optional)?,
        b"load" if !rest.starts_with(b":") => {
            return Err(fatal_here(cx, b"the 'load' directive is not supported"));
        }
        b"-load" => warn(cx, cx.expansion.line, b"warning: the 'load' directive is not supported"),
        _ => return Ok(false),
    }
    Ok(true)
}

fn export(cx: &mut Context<'_>, names: &[u8], export: Export) -> Outcome {
    if names.is_empty() {
        cx.variables.exports_all = export == Export::Yes;
    }
    for name in fields(&expand(cx, names)?) {
        let id = cx.variables.intern(name);
        let old = cx.variables.take_global(id);
        let variable = old.unwrap_or_else(|| Variable::simple(Bytes::new(), Origin::File));
        cx.variables.set_global(id, Variable { export, ..variable });
    }
    Ok(())
}

fn vpath(cx: &mut Context<'_>, text: &[u8]) -> Outcome {
    let text = expand(cx, text)?;
    let (word, directories) = split_word(&text);
    let (pattern, paths) = (Pattern::new(word), &mut cx.rules.search_paths);
    match directories {
        [] => paths.retain(|it| !word.is_empty() && it.pattern != pattern),
        _ => paths.push(SearchPath::new(pattern, directories)),
    }
    Ok(())
}

fn include(cx: &mut Context<'_>, text: &[u8], role: Role) -> Outcome {
    let text = expand(cx, text)?;
    names(cx, &text)?.iter().try_for_each(|name| read_makefile(cx, name, role).map(drop))
}

/// The lines up to the `endef` of a `define`. `None` if there is none.
fn read_body(cx: &mut Context<'_>, lines: &mut Lines<'_>) -> Option<Bytes> {
    let (mut body, mut depth) = (Vec::<Bytes>::new(), 1);
    for (line, place) in lines {
        let line = join_continued(&line, cx.rules.modes.is_posix);
        match split_word(&line) {
            _ if line.first() == Some(&cx.makefiles.recipe_prefix()) => {}
            (b"define", _) => depth += 1,
            (b"endef", rest) => {
                if !trim(&split_outside_references(rest, b'#').0).is_empty() {
                    warn(cx, place, b"extraneous text after 'endef' directive");
                }
                depth -= 1;
            }
            _ => {}
        }
        if depth == 0 {
            return Some(body.join(&b'\n'));
        }
        body.push(line.into_owned());
    }
    None
}

pub fn skip_define(cx: &mut Context<'_>, lines: &mut Lines<'_>) {
    read_body(cx, lines);
}

pub fn define(
    cx: &mut Context<'_>,
    header: &[u8],
    modifiers: Modifiers,
    lines: &mut Lines<'_>,
) -> Outcome {
    let place = cx.expansion.line;
    let plain = Assignment { name: header, operator: Operator::Recursive, value: b"" };
    let Assignment { name, operator, value } = Assignment::parse(header).unwrap_or(plain);
    if !value.is_empty() {
        warn(cx, place, b"extraneous text after 'define' directive");
    }
    let id = variable_named(cx, name)?;
    let name = double_dollars(cx.variables.name(id));
    let body = read_body(cx, lines)
        .ok_or_else(|| fatal(cx, place, b"missing 'endef', unterminated 'define'"))?;
    let assignment = Assignment { name: &name, operator, value: &body };
    assign_global(cx, &assignment, modifiers.origin(), modifiers).map(drop)
}
