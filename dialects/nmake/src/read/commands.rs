//! The statements that start with a keyword and have no block.

use super::expression::evaluate;
use super::include_makefile;
use super::options::set_options;
use super::reader::Reader;
use super::statements::{Flow, run_plain};
use crate::context::{Context, Reentry};
use crate::edit::format_values;
use crate::mam;
use crate::report::{Halt, Outcome, Reporter};
use crate::settings::Setting;
use crate::syntax::{Keyword, assigned_name, is_assignment};
use crate::text::{
    join_tokens, number, path, split_word, trim, unescape, unquote, whole_number, words,
};
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Name, byte_at, trim_start};

/// The options of `print` and `read`.
struct Channel<'t> {
    unit: u8,
    has_newline: bool,
    format: Option<&'t [u8]>,
    operands: &'t [u8],
}

pub(super) fn run_command(cx: &mut Context, keyword: Keyword, operands: &[u8]) -> Outcome<Flow> {
    if keyword == Keyword::Let {
        return evaluate(cx, operands).map(|_| Flow::Next);
    }
    let expanded = cx.expand(operands)?;
    let operands = trim(&expanded);
    match keyword {
        Keyword::Break => return Ok(Flow::Break(number(operands))),
        Keyword::Continue => return Ok(Flow::Continue(number(operands))),
        Keyword::Return => return Ok(Flow::Return(operands.into())),
        Keyword::Exit => return Err(Halt::Exit(evaluate(cx, operands)? as u8)),
        Keyword::Error => run_error(cx, operands)?,
        Keyword::Export => run_export(cx, operands)?,
        Keyword::Include => run_include(cx, operands)?,
        Keyword::Local => run_local(cx, operands)?,
        Keyword::Print => run_print(cx, trim_start(&expanded))?,
        Keyword::Read => run_read(cx, operands)?,
        Keyword::Rules => check_rules(&cx.reader, cx.report(), &unquote(operands))?,
        Keyword::Set => set_options(cx, operands)?,
        Keyword::Let => {}
    }
    Ok(Flow::Next)
}

/// The `rules` statement only checks its operand, since the base rules were chosen before the makefile
/// was read.
fn check_rules(reader: &Reader, report: Reporter, name: &[u8]) -> Outcome<()> {
    let current = path::split(&reader.rules).1.to_vec();
    if reader.is_in_base_rules || path::split(name).1.eq_ignore_ascii_case(&current) {
        return Ok(());
    }
    Err(report.fail_here(&cat![name, ": incompatible with current base rules ", current]))
}

fn run_error(cx: &mut Context, operands: &[u8]) -> Outcome<()> {
    let (report, system, settings) = (cx.report(), cx.system, &cx.settings);
    let (first, rest) = split_word(operands);
    let (level, message) = whole_number(first).map_or((0, operands), |level| (level, rest));
    match level {
        ..=1 if cx.reader.is_repeating => {}
        ..0 if level.saturating_neg() <= settings.number(Setting::Debug).saturating_abs() => {
            report.remark(&cat!["debug", level, ": ", message]);
        }
        ..0 => {}
        0 => system.write_errors(&cat![message, b'\n']),
        1 => report.warn(message),
        _ => cx.raise(level, message)?,
    }
    Ok(())
}

fn run_export(cx: &mut Context, operands: &[u8]) -> Outcome<()> {
    for word in words(operands).map(unquote) {
        if is_assignment(&word) {
            run_plain(cx, &word, None)?;
        }
        let name = Name::from(assigned_name(&word));
        if !cx.variables.exported.contains(&name) {
            cx.variables.exported.push(name);
        }
    }
    Ok(())
}

pub(super) fn run_include(cx: &mut Context, operands: &[u8]) -> Outcome<()> {
    let (mut is_optional, mut is_once) = (false, false);
    for name in words(operands).map(unquote) {
        match &name[..] {
            b"-" => is_optional = true,
            b"+" => is_once = true,
            _ if include_makefile(cx, &name, is_once)? || is_optional => {}
            _ => cx.report().error_here(&cat![name, ": cannot read include file"]),
        }
    }
    Ok(())
}

fn run_local(cx: &mut Context, operands: &[u8]) -> Outcome<()> {
    let mut all = words(operands).peekable();
    while let Some(word) = all.next_if(|word| !word.starts_with(b"(")) {
        let (name, value) = word.split_once_str("=").unwrap_or((word, b""));
        cx.variables.hide(name);
        cx.variables.set(name, &unquote(value));
    }
    // The names in parentheses take the words after those.
    let mut formals: Vec<&[u8]> = Vec::new();
    for word in all.by_ref() {
        formals.extend(Some(word.trim_with(|it| "()".contains(it))).filter(|it| !it.is_empty()));
        if word.ends_with(b")") {
            break;
        }
    }
    // With `...`, the last name takes the rest.
    let count = formals.len();
    formals.retain(|word| word != b"...");
    let rest = if formals.len() < count { formals.pop() } else { None };
    for name in &formals {
        let Some(value) = all.next() else {
            return Err(cx.report().fail_here(&cat![name, ": actual argument expected"]));
        };
        cx.variables.hide(name);
        cx.variables.set(name, &unquote(value));
    }
    match (rest, join_tokens(all)) {
        (Some(name), values) => {
            cx.variables.hide(name);
            cx.variables.set(name, &values);
        }
        (None, extra) if extra.is_empty() => {}
        (None, extra) => {
            return Err(cx.report().fail_here(&cat![
                extra,
                ": only ",
                formals.len(),
                " actual arguments expected"
            ]));
        }
    }
    Ok(())
}

fn read_channel<'t>(cx: &mut Context, mut operands: &'t [u8], unit: u8) -> Outcome<Channel<'t>> {
    let (mut channel, mut opened) =
        (Channel { unit, has_newline: true, format: None, operands }, None);
    while let ([sign @ (b'-' | b'+'), letter, attached @ ..], rest) = split_word(operands) {
        let (value, after) = if attached.is_empty() { split_word(rest) } else { (attached, rest) };
        let is_flag = attached.is_empty() && b"-n".contains(letter);
        match (sign, letter) {
            (b'-', b'-') if is_flag => {
                operands = rest;
                break;
            }
            (b'-', b'n') if is_flag => channel.has_newline = false,
            (b'-', b'u') => channel.unit = byte_at(value, 0),
            (b'-', b'f') => channel.format = Some(value),
            (_, b'o') | (b'-', b'i') => opened = Some((*sign, *letter, unquote(value))),
            _ => break,
        }
        operands = if is_flag { rest } else { after };
    }
    match opened {
        Some((_, b'i', file)) => open_input(cx, channel.unit, Some(&file))?,
        Some((sign, _, file)) => {
            if !cx.reader.is_repeating {
                cx.files.write(cx.report(), &file, b"", sign == b'+')?;
            }
            cx.reader.outputs.insert(channel.unit, file);
        }
        None => {}
    }
    Ok(Channel { operands, ..channel })
}

fn open_input(cx: &mut Context, unit: u8, file: Option<&[u8]>) -> Outcome<()> {
    let lines = cx.files.read_text(cx.report(), file)?.lines().map(Bytes::from).collect();
    cx.reader.inputs.insert(unit, lines);
    Ok(())
}

fn run_print(cx: &mut Context, operands: &[u8]) -> Outcome<()> {
    let channel = read_channel(cx, operands, b'1')?;
    let mut line = match channel.format {
        Some(format) => {
            let mut values = words(channel.operands).map(unquote);
            format_values(cx, &unescape(&unquote(format)), || values.next().unwrap_or_default())?
        }
        None => channel.operands.into(),
    };
    line.extend(channel.has_newline.then_some(b'\n'));
    match (cx.reader.outputs.get(&channel.unit).cloned(), channel.unit) {
        _ if cx.reader.is_repeating => {}
        (Some(file), _) => cx.files.write(cx.report(), &file, &line, true)?,
        // An export is all that goes to standard output.
        (None, b'1') if !cx.system.is_analysis() => cx.system.write_output(&line),
        (None, b'1' | b'2') => cx.system.write_errors(&line),
        (None, b'm') => mam::print(cx, &line)?,
        (None, unit) => {
            return Err(cx.report().fail_here(&cat!["print: unit ", unit, " is not open"]));
        }
    }
    Ok(())
}

fn run_read(cx: &mut Context, operands: &[u8]) -> Outcome<()> {
    let channel = read_channel(cx, operands, b'0')?;
    let name = split_word(channel.operands).0;
    if name.is_empty() {
        return Ok(());
    }
    if channel.unit == b'0' && !cx.reader.inputs.contains_key(&b'0') {
        let line = cx.files.read_input_line().unwrap_or_default();
        cx.variables.set(name, &line);
        return Ok(());
    }
    let Some(lines) = cx.reader.inputs.get_mut(&channel.unit) else {
        return Err(cx.report().fail_here(&cat!["read: unit ", channel.unit, " is not open"]));
    };
    let line = lines.pop_front().unwrap_or_default();
    cx.variables.set(name, &line);
    Ok(())
}
