//! Reading makefiles, and the actions that are in the same language.

mod assertion;
mod commands;
mod expression;
mod immediate;
mod macros;
mod object;
mod options;
mod preprocess;
mod query;
mod reader;
mod statements;

pub use expression::evaluate;
pub use object::{read_makefile_text, source_name, write_object};
pub use options::set_option;
pub use query::query_loop;
pub use reader::Reader;
pub use statements::{Flow, run_plain};

use crate::atoms::AtomId;
use crate::bind::search_path;
use crate::context::Context;
use crate::limits::BYTES_PER_STEP;
use crate::report::Outcome;
use crate::rules::embedded;
use crate::settings::Setting;
use crate::syntax::{Action, Block, Parsed, Place, parse, strip_comments};
use crate::text::path;
use crate::variables::Origin;
use alloc::vec;
use bstr::ByteSlice;
use mamake_core::frontend::key;
use mamake_dialect::text::{Bytes, Name};
use preprocess::preprocess;
use statements::run_block;

fn parse_source(cx: &mut Context, source: &Name, text: &[u8]) -> Outcome<Parsed> {
    cx.spend(text.len() / BYTES_PER_STEP)?;
    parse(text).map_err(|error| {
        cx.report().fail_at(
            Some(&Place { source: source.clone(), line: error.line }),
            error.message.as_bytes(),
        )
    })
}

/// Runs a makefile or an action: with its own local variables, and outside any `eval`.
fn run_unit(cx: &mut Context, source: Name, block: &Block) -> Outcome<Flow> {
    let place = cx.reader.place.replace(Place { source, line: 0 });
    let (evals, mark) = (core::mem::take(&mut cx.reader.evals), cx.variables.mark());
    let flow = cx.nested(|cx| run_block(cx, block));
    cx.variables.restore(mark);
    (cx.reader.place, cx.reader.evals) = (place, evals);
    flow
}

/// Reads statements that are in no file.
pub fn read_statements(cx: &mut Context, source: &[u8], text: &[u8]) -> Outcome<()> {
    let source = Name::from(source);
    let block = parse_source(cx, &source, text)?.block;
    run_unit(cx, source, &block).map(drop)
}

pub fn read_action(cx: &mut Context, target: AtomId, action: &Action) -> Outcome<Flow> {
    let source = cx.atoms[target].name.clone();
    if action.block.get().is_none() {
        if action.text().contains_str("\\\n") {
            action.splice();
        }
        let block = parse_source(cx, &source, &action.text())?.block;
        action.block.get_or_init(|| block);
    }
    action.block.get().map_or(Ok(Flow::Next), |block| run_unit(cx, source, block))
}

pub fn read_makefile(cx: &mut Context, name: &[u8], text: &[u8]) -> Outcome<()> {
    let source = Name::from(name);
    let place = |line| Place { source: source.clone(), line };
    cx.reader.seen.insert(name.into());
    cx.report().debug(2, || cat!["reading ", name]);
    cx.reader.digest = cx.reader.digest.rotate_left(1) ^ key(text);
    let preprocessed = preprocess(cx, name, text)?;
    let text = strip_comments(preprocessed.as_deref().unwrap_or(text))
        .map_err(|line| cx.report().fail_at(Some(&place(line)), b"the comment does not end"))?;
    let parsed = parse_source(cx, &source, &text)?;
    // A preprocessor may have turned tabs into spaces.
    let may_warn = !cx.reader.has_warned_of_spaces
        && !cx.settings.is_on(Setting::Compatibility)
        && (preprocessed.is_none() || cx.variables.is_default(b"MAKEPP"));
    if let Some(line) = parsed.spaced_line.filter(|_| may_warn) {
        cx.reader.has_warned_of_spaces = true;
        cx.report().warn_at(Some(&place(line)), b"<space> indentation may be non-portable");
    }
    let outer = cx.reader.file_place.replace(place(0));
    let origin = cx.variables.origin;
    // What an action includes is a makefile like any other, and yields to the command line.
    if origin == Origin::Action {
        cx.variables.origin = Origin::Makefile;
    }
    let flow = run_unit(cx, source, &parsed.block);
    (cx.reader.file_place, cx.variables.origin) = (outer, origin);
    flow.map(drop)
}

/// Searches for a makefile beside the one that is being read, and along `-I`, `.SOURCE.mk` and
/// `.SOURCE`.
pub fn find_makefile(cx: &mut Context, name: &[u8]) -> Outcome<Option<Bytes>> {
    let list = cx.atoms.get_or_add(b".SOURCE.mk");
    let mut directories = vec![cat!["."]];
    directories.extend(cx.reader.file_place.iter().map(|it| path::directory(&it.source).to_vec()));
    directories.extend(cx.settings.list(Setting::Include));
    directories.extend(search_path(cx, list)?.iter().map(|(directory, _)| directory.to_vec()));
    let list = cx.atoms.get_or_add(b".SOURCE");
    directories.extend(search_path(cx, list)?.iter().map(|(directory, _)| directory.to_vec()));
    for directory in directories {
        for path in cx.files.viewpath.in_views(&path::in_directory(&directory, name)) {
            if cx.system.stat(&path).is_some() && !cx.files.is_directory(&path) {
                return Ok(Some(path));
            }
        }
    }
    Ok(None)
}

/// Reads an included makefile. Returns whether it exists.
pub fn include_makefile(cx: &mut Context, name: &[u8], is_once: bool) -> Outcome<bool> {
    if let Some(text) = embedded(name).map(Name::from).or_else(|| cx.state.probe_text(name)) {
        // The base rules and a probe give defaults, whenever they are read.
        let origin = core::mem::replace(&mut cx.variables.origin, Origin::BaseRules);
        let outcome = read_makefile(cx, name, &text);
        cx.variables.origin = origin;
        return outcome.map(|()| true);
    }
    let Some(path) = find_makefile(cx, name)? else { return Ok(false) };
    if !(is_once && cx.reader.seen.contains(&path)) {
        let text = read_makefile_text(cx, &path)?;
        read_makefile(cx, &path, &text)?;
    }
    Ok(true)
}
