//! Options as text: `$(-…)` and `$(+…)`.

use super::expand;
use crate::context::Context;
use crate::report::Outcome;
use crate::settings::{BUILT_IN, OptionEntry, OptionKind};
use crate::text::{has_reference, join_tokens, quote};
use alloc::vec::Vec;
use mamake_dialect::text::Bytes;

fn option_value(cx: &mut Context, entry: &OptionEntry) -> Outcome<Bytes> {
    if has_reference(&entry.value) { expand(cx, &entry.value) } else { Ok(entry.value.clone()) }
}

/// An option with its value, as the command line would set it.
fn option_words(cx: &mut Context, index: usize, dashes: &str) -> Outcome<Bytes> {
    let entry = cx.settings.entries[index].clone();
    let value = option_value(cx, &entry)?;
    let is_default = entry.origin.is_none() && index >= BUILT_IN.len();
    let sign = if is_default { ":=" } else { "=" };
    Ok(match entry.kind {
        _ if value.is_empty() => cat![dashes, "no", entry.name],
        OptionKind::Flag if !is_default => cat![dashes, entry.name],
        OptionKind::List(separator @ (b':' | b' ')) if index < BUILT_IN.len() => {
            let items = value.split(|&byte| byte == separator);
            join_tokens(items.map(|item| cat![dashes, entry.name, sign, quote(item)]))
        }
        // What a reference gives is always quoted.
        _ if has_reference(&entry.value) && quote(&value) == value => {
            cat![dashes, entry.name, sign, b'\'', value, b'\'']
        }
        _ => cat![dashes, entry.name, sign, quote(&value)],
    })
}

fn list_options(
    cx: &mut Context,
    dashes: &str,
    is_wanted: impl Fn(usize, &OptionEntry) -> bool,
) -> Outcome<Bytes> {
    let mut list = Vec::new();
    for index in 0..cx.settings.entries.len() {
        if is_wanted(index, &cx.settings.entries[index]) {
            list.push(option_words(cx, index, dashes)?);
        }
    }
    Ok(join_tokens(list))
}

/// The value of a variable whose name starts with `-` or `+`.
pub(super) fn option_variable(cx: &mut Context, name: &[u8]) -> Outcome<Bytes> {
    // An export follows nested runs by itself.
    let is_passed = |entry: &OptionEntry| {
        let is_export = entry.name == b"mam" && entry.value.starts_with(b"static");
        entry.origin.is_some() && entry.is_passed_on && !is_export
    };
    let (form, option) = match name {
        b"-" => return list_options(cx, "--", |_, entry| is_passed(entry)),
        b"+" => return list_options(cx, "", |_, entry| is_passed(entry)),
        b"--" => {
            let all = list_options(cx, "--", |_, _| true)?;
            let probed =
                cx.settings.entries.iter().filter(|it| it.affects_probe && !it.value.is_empty());
            let probed = probed.map(|it| match it.kind {
                OptionKind::Flag => cat!["--", it.name],
                _ => cat!["--", it.name, b'=', quote(&it.value)],
            });
            return Ok(join_tokens([all].into_iter().chain(probed)));
        }
        b"-+" => {
            return list_options(cx, "--", |at, entry| at < BUILT_IN.len() && is_passed(entry));
        }
        b"-?" => {
            return list_options(cx, "--", |at, entry| {
                at >= BUILT_IN.len() && entry.origin.is_none() && !entry.value.is_empty()
            });
        }
        [b'-', b'-' | b'?', ..] => name.split_at(2),
        _ => name.split_at(1),
    };
    let Some((index, is_negated)) = cx.settings.find(option, false) else {
        return Ok(Bytes::new());
    };
    let entry = cx.settings.entries[index].clone();
    let truth = |is_so: bool| if is_so { cat!["1"] } else { Bytes::new() };
    match form {
        b"--" => option_words(cx, index, "--"),
        b"+" => option_words(cx, index, ""),
        b"-?" => Ok(truth(entry.origin.is_some())),
        _ if is_negated => Ok(truth(entry.value.is_empty())),
        _ => option_value(cx, &entry),
    }
}
