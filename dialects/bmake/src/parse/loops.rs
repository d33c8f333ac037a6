//! Reads a `.for` directive and its body.

use super::input::Input;
use super::loop_body::Loop;
use super::stack::InputStack;
use crate::expand::Expander;
use crate::expand::mode::Mode;
use crate::expand::template::expand_list;
use crate::log::DebugFlags;
use crate::report::{Outcome, Reporter};
use crate::variables::Scope;
use crate::words::split_words;
use alloc::vec::Vec;
use mamake_core::frontend::template::ValueLog;
use mamake_dialect::text::{Bytes, Cursor, is_space};

/// Returns whether the line, after its dot, is `.for` or `.endfor`.
pub fn read_loop(
    expander: &mut Expander<'_>,
    inputs: &mut InputStack,
    mut line: Cursor<'_>,
) -> Outcome<bool> {
    if is_keyword(&mut line, "endfor", true) {
        expander.report().parse_error(b"for-less endfor");
        return Ok(true);
    }
    if !is_keyword(&mut line, "for", false) {
        return Ok(false);
    }
    let (names, words) = read_loop_head(expander, line)?.unwrap_or_default();
    let Some(outer) = inputs.top_mut() else { return Ok(true) };
    let (file, lines, body) = (
        outer.file,
        (outer.place().line, outer.mark().1),
        take_body(&mut expander.report(), outer),
    );
    inputs.publish_place(expander.io.makefiles);
    let Some(body) = body else {
        expander.report().parse_error(b"Unexpected end of file in .for loop");
        return Ok(true);
    };
    inputs.push_loop(expander, file, Loop::new(body, &names, words, lines))?;
    Ok(true)
}

/// The names and the words. `None` after an error.
#[allow(clippy::type_complexity)]
fn read_loop_head<'t>(
    expander: &mut Expander<'_>,
    mut line: Cursor<'t>,
) -> Outcome<Option<(Vec<&'t [u8]>, Vec<Bytes>)>> {
    let mut names = Vec::new();
    let message = loop {
        line.skip_space();
        let name = line.take_while(|byte| !is_space(byte));
        match (name, name.iter().find(|byte| b"$:\\(){}".contains(byte))) {
            (b"", _) => break Some(cat!["missing `in' in for"]),
            (_, Some(byte)) => {
                break Some(cat!["invalid character '", byte, "' in .for loop variable name"]);
            }
            (b"in", _) => {
                break names.is_empty().then(|| cat!["no iteration variables in for"]);
            }
            _ => names.push(name),
        }
    };
    if let Some(message) = message {
        expander.report().parse_error(&message);
        return Ok(None);
    }
    let (failures_before, note) = (expander.failure_count(), ValueLog::note_loop_words);
    let list = expand_list(expander, line.rest(), Scope::Global, Mode::Lenient, note)?;
    if expander.failure_count() != failures_before {
        return Ok(None);
    }
    let mut words: Vec<Bytes> = split_words(&list).map(Vec::from).collect();
    words.retain(|word| !word.is_empty());
    if !words.len().is_multiple_of(names.len()) {
        let (count, list) =
            (cat!["Wrong number of words (", words.len(), ")"], " in .for substitution list with ");
        expander.report().parse_error(&cat![count, list, names.len(), " variables"]);
        return Ok(None);
    }
    Ok(Some((names, words)))
}

fn is_keyword(line: &mut Cursor<'_>, word: &str, may_end: bool) -> bool {
    let next = line.ahead(word.len());
    (is_space(next) || (may_end && next == 0)) && line.take(word)
}

/// Reads past the matching `.endfor`, and gives the lines before it.
fn take_body(report: &mut Reporter<'_>, input: &mut Input) -> Option<Bytes> {
    let (start, mut depth) = (input.mark().0, 1_usize);
    loop {
        let (end, mut line) = (input.mark().0, Cursor::new(input.next_raw_line()?));
        if line.take(".") {
            line.take_while(|byte| is_space(byte) || byte == b'\\');
            if is_keyword(&mut line, "for", false) {
                depth += 1;
                report.debug(DebugFlags::LOOPS, || cat!["For: new loop ", depth]);
            } else if line.rest().starts_with(b"endfor#") || is_keyword(&mut line, "endfor", true) {
                report.debug(DebugFlags::LOOPS, || cat!["For: end for ", depth]);
                depth -= 1;
            }
        }
        if depth == 0 {
            return Some(input.text[start..end].into());
        }
    }
}
