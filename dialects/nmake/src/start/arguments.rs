//! The command line: options, assignments, other statements and targets, in any order.

use crate::context::{Context, Reentry};
use crate::read::{find_makefile, run_plain, set_option};
use crate::report::{Halt, Outcome, Reporter};
use crate::settings::{Setting, Settings};
use crate::shell::output_of;
use crate::syntax::is_assignment;
use crate::system::System;
use crate::text::{path, quote, trim, unquote, words};
use crate::variables::Origin;
use alloc::vec;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

/// What is left to do of the command line once the makefiles are read.
#[derive(Default)]
pub struct Request {
    pub targets: Vec<Bytes>,
    pub scripts: Vec<Bytes>,
    /// The start of the names of the options to describe.
    help: Option<Bytes>,
}

/// Each line of a file such as `Makeargs` is an argument, or several if it starts with an option.
fn stored_arguments(cx: &mut Context) -> Outcome<Vec<Bytes>> {
    let names = cx.expand(b"$(MAKEARGS)")?;
    let Some(name) =
        names.split_str(":").find(|name| !name.is_empty() && cx.system.stat(name).is_some())
    else {
        return Ok(Vec::new());
    };
    let text = cx.files.read_text(cx.report(), Some(name))?;
    let lines =
        text.lines().map(trim).filter(|line| !matches!(line, [] | [b'#', ..] | [b'/', b'*', ..]));
    let split = |line: &[u8]| {
        if line.starts_with(b"-") { words(line).map(unquote).collect() } else { vec![line.into()] }
    };
    Ok(lines.flat_map(split).collect())
}

pub(super) fn read_arguments(cx: &mut Context) -> Outcome<Request> {
    let mut all = stored_arguments(cx)?.into_iter().chain(cx.options.operands.iter().cloned());
    let (mut request, mut takes_options) = (Request::default(), true);
    cx.variables.origin = Origin::CommandLine;
    while let Some(word) = all.next() {
        match &word[..] {
            b"" => {}
            b"--" => takes_options = false,
            [b'-', b'-', b'?', start @ ..] | [b'-', b'?', start @ ..] if takes_options => {
                request.help = Some(start.into())
            }
            [b'-' | b'+', _, ..] if takes_options => set_option(cx, &word, &mut all)?,
            _ if is_assignment(&word) && !word.contains(&b'\n') => {
                run_plain(cx, &word, None)?;
                cx.variables.scripts.push(word);
            }
            _ if word.find_byteset(b" \t\n:=").is_some() && cx.system.stat(&word).is_none() => {
                request.scripts.push(word.clone());
                cx.variables.scripts.push(word);
            }
            _ => request.targets.push(word),
        }
    }
    if cx.options.force {
        cx.settings.put(Setting::Force, b"1");
    }
    Ok(request)
}

/// Prints the help or rejects unknown options, now that the makefiles have defined theirs.
pub(super) fn check_arguments(
    system: &System,
    settings: &Settings,
    request: &Request,
) -> Outcome<()> {
    if let Some(start) = &request.help {
        system.write_errors(&settings.describe_options(start));
        return Err(Halt::Error(2));
    }
    let Some(word) = settings.first_undefined() else { return Ok(()) };
    let name = word
        .strip_prefix(b"--")
        .map_or(&word[..2], |long| long.split_str("=").next().unwrap_or(long));
    Reporter::new(system, settings).error(&cat![name, ": unknown option"]);
    Err(Halt::Error(2))
}

/// The name and the text of each makefile.
pub(super) fn find_makefiles(cx: &mut Context) -> Outcome<Vec<(Bytes, Bytes)>> {
    let mut found = Vec::new();
    for name in cx.settings.list(Setting::File) {
        found.push(match &name[..] {
            b"-" | b"/dev/null" => (cat!["/dev/null"], Bytes::new()),
            _ => {
                let path = find_makefile(cx, &name)?.unwrap_or_else(|| name.clone());
                let text = cx.files.read_text(cx.report(), Some(&path))?;
                (name, text)
            }
        });
    }
    if !found.is_empty() {
        return Ok(found);
    }
    let conversions = cx.variables.raw(b"MAKECONVERT");
    let (mut tried, mut pairs) = (Vec::new(), words(&conversions));
    while let (Some(names), Some(command)) = (pairs.next(), pairs.next()) {
        for name in cx.expand(names)?.split_str(":") {
            if cx.system.stat(name).is_some() {
                let command = unquote(command).replace("$(>)", quote(name));
                let command = cx.expand(&command)?;
                return Ok(vec![(name.into(), output_of(cx, &command, true)?)]);
            }
            tried.push(name.to_vec());
        }
    }
    let names = cx.expand(b"$(MAKEFILES)")?;
    for view in cx.files.viewpath.in_views(b".") {
        for name in names.split_str(":") {
            let path = path::in_directory(&view, name);
            if cx.system.stat(&path).is_some() && !cx.files.is_directory(&path) {
                return Ok(vec![(name.into(), cx.files.read_text(cx.report(), Some(&path))?)]);
            }
        }
    }
    tried.extend(names.split_str(":").map(Bytes::from));
    let message = cat!["a makefile must be specified when ", tried.join(&b','), " omitted"];
    // A parent may have asked for a common action, which needs no makefile.
    if cx.settings.is_on(Setting::ErrorId) {
        cx.report().warn(&message);
        return Ok(Vec::new());
    }
    Err(cx.report().fail(&message))
}
