//! Setting and defining options, by the `set` statement or the command line.

use crate::context::{Context, Reentry};
use crate::mam;
use crate::report::{Halt, Outcome};
use crate::settings::{BUILT_IN, OptionEntry, OptionKind, Setting};
use crate::text::{is_set, number, unquote, whole_number, words};
use crate::variables::Origin;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

/// The `set` statement, after expansion.
pub(super) fn set_options(cx: &mut Context, text: &[u8]) -> Outcome<()> {
    let mut all = words(text).map(unquote);
    while let Some(word) = all.next() {
        set_option(cx, &word, &mut all)?;
    }
    Ok(())
}

/// Takes `--name=value`, `name=value`, `-letters` or `+letters`.
pub fn set_option(
    cx: &mut Context,
    word: &[u8],
    rest: &mut dyn Iterator<Item = Bytes>,
) -> Outcome<()> {
    let (sign, mut letters) = match word {
        b"--" => return Ok(()),
        [b'-', b'-', name @ ..] => return set_by_name(cx, name),
        [sign @ (b'-' | b'+'), letters @ ..] => (*sign, letters),
        name => return set_by_name(cx, name),
    };
    while let [letter, after @ ..] = letters {
        let Some(index) = cx.settings.by_letter(*letter) else {
            return defer(cx, &cat![sign, letters], &[sign, *letter]);
        };
        let entry = &cx.settings.entries[index];
        if matches!(entry.kind, OptionKind::Flag | OptionKind::OptionalText) || sign == b'+' {
            let is_inverse = BUILT_IN
                .get(index)
                .is_some_and(|it| it.default == "1" && it.kind == OptionKind::Flag);
            let is_on = (sign == b'-') != is_inverse;
            let value = if is_on { entry.implied.clone() } else { Bytes::new() };
            change_option(cx, index, value)?;
            letters = after;
            continue;
        }
        let Some(value) = (!after.is_empty()).then(|| after.to_vec()).or_else(|| rest.next())
        else {
            cx.report().fail_here(&cat![sign, letter, ": value expected"]);
            return Err(Halt::Error(2));
        };
        return change_option(cx, index, value);
    }
    Ok(())
}

/// Deals with an unknown option. One from the command line is kept, since a makefile may yet define it.
fn defer(cx: &mut Context, word: &[u8], shown: &[u8]) -> Outcome<()> {
    if cx.variables.origin == Origin::CommandLine && cx.reader.place.is_none() {
        cx.settings.undefined.push(word.into());
    } else {
        cx.report().warn_here(&cat![shown, ": unknown option"]);
    }
    Ok(())
}

fn set_by_name(cx: &mut Context, word: &[u8]) -> Outcome<()> {
    let (mut name, value) =
        word.split_once_str("=").map_or((word, None), |(name, value)| (name, Some(value)));
    let operator = name.last().copied().filter(|last| value.is_some() && b":+-&|^".contains(last));
    name = &name[..name.len() - usize::from(operator.is_some())];
    let Some((index, is_negated)) = cx.settings.find(name, true) else {
        return defer(cx, &cat!["--", word], name);
    };
    let entry = &mut cx.settings.entries[index];
    let (old, new) = (number(&entry.value), value.map_or(0, number));
    let value = match (operator, value) {
        _ if is_negated => Bytes::new(),
        (Some(b':'), Some(value)) => {
            if entry.origin.is_none() {
                entry.value = if is_set(value) { value.into() } else { Bytes::new() };
            }
            return Ok(());
        }
        (Some(b'+'), _) => cat![old.wrapping_add(new)],
        (Some(b'-'), _) => cat![old.wrapping_sub(new)],
        (Some(b'&'), _) => cat![old & new],
        (Some(b'|'), _) => cat![old | new],
        (Some(_), _) => cat![old ^ new],
        (None, None) => entry.implied.clone(),
        (None, Some(b"1")) if entry.kind == OptionKind::OptionalText => entry.implied.clone(),
        (None, Some(value)) => value.into(),
    };
    change_option(cx, index, value)
}

fn change_option(cx: &mut Context, index: usize, value: Bytes) -> Outcome<()> {
    let origin = cx.variables.origin;
    let entry = &mut cx.settings.entries[index];
    let is_zero = value.is_empty() || whole_number(&value) == Some(0);
    let value = match entry.kind {
        _ if index == Setting::Option as usize => return define_option(cx, &value),
        _ if index == Setting::Mam as usize => return mam::set_option(cx, &value),
        _ if index == Setting::ByName as usize => {
            return cx.nested(|cx| set_options(cx, &value));
        }
        OptionKind::List(_) if value.is_empty() => value,
        OptionKind::List(separator) if !entry.value.is_empty() => {
            cat![entry.value, separator, value]
        }
        OptionKind::List(_) => value,
        _ if entry.origin == Some(Origin::CommandLine) && origin < Origin::CommandLine => {
            return Ok(());
        }
        _ if is_zero => Bytes::new(),
        OptionKind::Flag => cat!["1"],
        OptionKind::Number if whole_number(&value).is_none() => {
            let message = cat![entry.name, b'=', value, ": a number is expected"];
            cx.report().fail_here(&message);
            return Err(Halt::Error(2));
        }
        OptionKind::Number => cat![number(&value)],
        OptionKind::Text | OptionKind::OptionalText => value,
    };
    entry.origin = entry.origin.max(Some(origin.min(Origin::CommandLine)));
    entry.value = value.clone();
    if let Some(function) = entry.function.clone() {
        let function = cx.atoms.get_or_add(&function);
        cx.call(function, &value)?;
    }
    if index == Setting::Never as usize && !value.is_empty() {
        change_option(cx, Setting::Exec as usize, Bytes::new())?;
    }
    Ok(())
}

/// `definition` is `letter;name;type;function;description;values`, with any separator.
fn define_option(cx: &mut Context, definition: &[u8]) -> Outcome<()> {
    let (letter, separator, fields) = match *definition {
        [letter, separator, ref fields @ ..] if letter.is_ascii_alphanumeric() => {
            (letter, separator, fields)
        }
        [separator, ref fields @ ..] => (0, separator, fields),
        [] => return Ok(()),
    };
    // A doubled separator stands for itself.
    let fields = fields.replace([separator; 2], [0]);
    let mut fields = fields.split(|&byte| byte == separator).map(|it| it.replace([0], [separator]));
    let [name, kind, function, description, values] =
        [(); 5].map(|()| fields.next().unwrap_or_default());
    if name.is_empty() {
        return Err(cx.report().fail_here(&cat![definition, ": the option has no name"]));
    }
    let implied = values.split_str(":").find_map(|it| it.strip_prefix(b"!")).unwrap_or(b"1");
    let entry = OptionEntry {
        letter,
        kind: match (kind.contains(&b's'), kind.contains(&b'v')) {
            (true, true) => OptionKind::OptionalText,
            (true, false) => OptionKind::Text,
            _ if kind.contains(&b'n') => OptionKind::Number,
            _ => OptionKind::Flag,
        },
        value: Bytes::new(),
        origin: None,
        implied: implied.into(),
        is_passed_on: !kind.contains(&b'x'),
        function: Some(function).filter(|it| !matches!(&it[..], b"" | b"-")),
        description,
        name,
    };
    if cx.settings.find(&entry.name, false).is_none_or(|(_, is_negated)| is_negated) {
        cx.settings.entries.push(entry);
    }
    retry_options(cx)
}

fn retry_options(cx: &mut Context) -> Outcome<()> {
    let origin = core::mem::replace(&mut cx.variables.origin, Origin::CommandLine);
    let place = cx.reader.place.take();
    let waiting = core::mem::take(&mut cx.settings.undefined);
    let outcome =
        waiting.iter().try_for_each(|word| set_option(cx, word, &mut core::iter::empty()));
    (cx.variables.origin, cx.reader.place) = (origin, place);
    outcome
}
