//! The command line: options, assignments, other statements and targets, in any order.

use crate::context::{Context, Reentry};
use crate::read::{run_plain, set_option};
use crate::report::{Halt, Outcome, Reporter};
use crate::settings::{Help, Setting, Settings};
use alloc::vec;

use crate::syntax::is_assignment;
use crate::system::System;
use crate::text::{trim, unquote, words};
use crate::variables::Origin;
use alloc::collections::VecDeque;

use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

/// What is left to do of the command line once the makefiles are read.
#[derive(Default)]
pub struct Request {
    pub targets: Vec<Bytes>,
    pub scripts: Vec<Bytes>,
    pub help: Option<Help>,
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
    let mut all: VecDeque<Bytes> =
        stored_arguments(cx)?.into_iter().chain(cx.options.operands.iter().cloned()).collect();
    let (mut request, mut takes_options) = (Request::default(), true);
    cx.variables.origin = Origin::CommandLine;
    while let Some(word) = all.pop_front() {
        match &word[..] {
            b"" => {}
            b"--" => takes_options = false,
            _ if takes_options && let Some(help) = Help::requested_by(&word) => {
                request.help = Some(help)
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
    if let Some(help) = &request.help {
        system.write_errors(&help.text(settings));
        return Err(Halt::Error(2));
    }
    let Some(word) = settings.first_undefined() else { return Ok(()) };
    let name = word
        .strip_prefix(b"--")
        .map_or(&word[..2], |long| long.split_str("=").next().unwrap_or(long));
    Reporter::new(system, settings).error(&cat![name, ": unknown option"]);
    Err(Halt::Error(2))
}
