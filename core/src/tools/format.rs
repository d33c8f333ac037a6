//! `--fmt`: one tab for each block that a line is in. Nothing else changes.

use super::source::Source;
use crate::frontend::Context;
use crate::report::{EnteredBy, Fault, Place, Problem};
use crate::text::{split_word, trim_start};
use crate::{Mode, limits};
use alloc::vec::Vec;

pub(super) fn run(cx: &mut Context<'_>) -> Result<(), Fault> {
    let source = Source::read(cx)?;
    let context = cx.sources.enter_file(&source.path, EnteredBy::Start);
    cx.sources.remember_text(context, source.text.clone());
    let at =
        |index: usize, problem| Fault { place: Place { context, line: index as u32 + 1 }, problem };
    let (lines, end) = source.lines();
    let indented = indent(&lines).map_err(|(index, problem)| at(index, problem))?;
    let text: Vec<u8> = indented.iter().flat_map(|line| [line, end].concat()).collect();
    if source.save(cx, &text) && cx.options.mode != Mode::Run {
        let first = indented.iter().zip(&lines).position(|(new, old)| new != old);
        return Err(at(first.unwrap_or(lines.len().saturating_sub(1)), Problem::NotFormatted));
    }
    Ok(())
}

/// An error comes with the index of its line.
pub(super) fn indent(lines: &[impl AsRef<[u8]>]) -> Result<Vec<Vec<u8>>, (usize, Problem)> {
    let (mut open, mut indented, mut size) = (Vec::new(), Vec::new(), 0);
    for (index, line) in lines.iter().enumerate() {
        let line = trim_start(line.as_ref());
        let (command, rest) = split_word(line);
        if command == b"done" && open.pop().is_none() {
            return Err((index, Problem::Syntax("done", "no make or loop is open")));
        }
        let depth = if line.is_empty() { 0 } else { open.len() };
        size += depth + line.len();
        limits::WHOLE_FILE.check(size).map_err(|limit| (index, limit.into()))?;
        indented.push([&b"\t".repeat(depth)[..], line].concat());
        if let b"make" | b"loop" = command {
            open.push((
                index,
                if command == b"make" { "make" } else { "loop" },
                split_word(rest).0,
            ));
        }
    }
    open.pop().map_or(Ok(indented), |(index, command, name)| {
        Err((index, Problem::Unclosed(command, name.into())))
    })
}
