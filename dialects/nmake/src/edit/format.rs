//! `:F`, which formats a token as `printf` does.

use super::dates::parse_date;
use crate::context::Context;
use crate::limits::VALUE;
use crate::report::{Outcome, Reporter};
use crate::system::System;
use crate::text::{is_identifier, is_in_variable_name, number, whole_number};
use crate::variables::Variables;
use alloc::format;
use mamake_core::host::system::Zone;
use mamake_dialect::text::{Bytes, Cursor};

const WIDEST: usize = 1 << 20;

fn convert(kind: &[u8], token: &[u8]) -> Bytes {
    let each = |byte: u8| match kind {
        b"lower" => byte.to_ascii_lowercase(),
        b"upper" => byte.to_ascii_uppercase(),
        b"invert" if byte.is_ascii_alphabetic() => byte ^ 0x20,
        b"variable" if !is_in_variable_name(byte) => b'.',
        b"identifier" if !is_identifier(byte) => b'_',
        _ => byte,
    };
    token.iter().copied().map(each).collect()
}

pub(super) fn format_token(cx: &Context, format: &[u8], token: &[u8]) -> Outcome<Bytes> {
    match format {
        b"L" => return Ok(convert(b"lower", token)),
        b"U" => return Ok(convert(b"upper", token)),
        b"V" => return Ok(convert(b"variable", token)),
        _ => {}
    }
    format_values(cx, format, || token.into())
}

/// Each conversion takes the next value.
pub fn format_values(
    cx: &Context,
    format: &[u8],
    mut next: impl FnMut() -> Bytes,
) -> Outcome<Bytes> {
    let (mut cursor, mut text) = (Cursor::new(format), Bytes::new());
    while !cursor.is_at_end() {
        match cursor.next() {
            b'%' if !cursor.take("%") => text.extend(conversion(
                cx.system,
                &cx.variables,
                cx.report(),
                &mut cursor,
                &next(),
            )?),
            byte => text.push(byte),
        }
        cx.check_limit(VALUE, text.len())?;
    }
    Ok(text)
}

fn conversion(
    system: &System,
    variables: &Variables,
    report: Reporter,
    cursor: &mut Cursor<'_>,
    token: &[u8],
) -> Outcome<Bytes> {
    let count = |cursor: &mut Cursor<'_>| {
        let digits = cursor.take_while(|byte| byte.is_ascii_digit());
        digits.iter().fold(0, |sum, digit| WIDEST.min(sum * 10 + usize::from(digit - b'0')))
    };
    let flags = cursor.take_while(|byte| b"-0+# ".contains(&byte));
    let width = count(cursor);
    let precision = cursor.take(".").then(|| count(cursor));
    let detail = if cursor.take("(") { cursor.take_while(|byte| byte != b')') } else { b"" };
    cursor.take_while(|byte| b")l".contains(&byte));
    let (letter, value) = (cursor.next(), number(token));
    let digits = match letter {
        b'd' | b'i' => format!("{}", value.unsigned_abs()),
        b'u' => format!("{}", value as u64),
        b'o' => format!("{value:o}"),
        b'x' => format!("{value:x}"),
        b'X' => format!("{value:X}"),
        b's' | b'T' | b'c' => Default::default(),
        _ => return Err(report.fail_here(&cat![cursor.text, ": unknown format"])),
    };
    let mut text = match letter {
        b'T' => {
            let now = || system.with_host(|host| host.now()).0 / 1_000_000_000;
            let day_of = |time| whole_number(&format_time(system, variables, b"%e", time));
            let time = parse_date(token, now, |time| day_of(time).unwrap_or(1))
                .ok_or_else(|| report.fail_here(&cat![token, ": unknown form of a date"]))?;
            format_time(system, variables, detail, time)
        }
        b'c' => token.iter().take(1).copied().collect(),
        b's' => convert(detail, token),
        _ => {
            let sign = if value < 0 && b"di".contains(&letter) { "-" } else { "" };
            let is_filled = flags.contains(&b'0') && !flags.contains(&b'-');
            let least =
                precision.unwrap_or(if is_filled { width.saturating_sub(sign.len()) } else { 0 });
            cat![sign, "0".repeat(least.saturating_sub(digits.len())), digits]
        }
    };
    text.truncate(precision.filter(|_| letter == b's').unwrap_or(usize::MAX));
    let padding = " ".repeat(width.saturating_sub(text.len()));
    Ok(if flags.contains(&b'-') { cat![text, padding] } else { cat![padding, text] })
}

pub(super) fn format_time(
    system: &System,
    variables: &Variables,
    format: &[u8],
    seconds: i64,
) -> Bytes {
    let zone = Zone::Local(variables.get(b"TZ").map(|it| it.primary().to_vec()));
    let format = if format.is_empty() { b"%a %b %e %T %Z %Y" } else { format };
    system
        .with_host(|host| Some(host.system()?.format_time(format.into(), seconds, zone)))
        .unwrap_or_default()
}
