//! Setting and defining options, by the `set` statement or the command line.

use crate::context::{Context, Reentry};
use crate::mam;
use crate::report::{Halt, Outcome};
use crate::settings::{
    BUILT_IN, NO_CHAIN_THROUGH_UNCONSTRAINED, OptionEntry, OptionHelp, OptionKind, Setting,
};
use crate::text::{is_set, number, path, unquote, whole_number, words};
use crate::variables::Origin;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

/// The `set` statement, after expansion.
pub(super) fn set_options(cx: &mut Context, text: &[u8]) -> Outcome<()> {
    let mut all: VecDeque<Bytes> = words(text).map(unquote).collect();
    while let Some(mut word) = all.pop_front() {
        // In `-silent` the letters after the first are no flags.
        if let [b'-', letter, ..] = word[..]
            && cx.settings.find(&word[1..], false).is_some()
            && cx
                .settings
                .by_letter(letter)
                .is_some_and(|at| cx.settings.entries[at].kind == OptionKind::Flag)
        {
            word.truncate(2);
        }
        set_option(cx, &word, &mut all)?;
    }
    Ok(())
}

/// Takes `--name=value`, `name=value`, `-letters` or `+letters`. A value may be the first of `rest`.
pub fn set_option(cx: &mut Context, word: &[u8], rest: &mut VecDeque<Bytes>) -> Outcome<()> {
    let (sign, mut letters) = match word {
        b"--" => return Ok(()),
        [b'-', b'-', name @ ..] => return set_by_long_name(cx, name, rest),
        [sign @ (b'-' | b'+'), letters @ ..] => (*sign, letters),
        name => return set_by_name(cx, name),
    };
    while let [letter, after @ ..] = letters {
        let Some(index) = cx.settings.by_letter(*letter) else {
            return defer(cx, &cat![sign, letters], &[sign, *letter]);
        };
        let entry = &cx.settings.entries[index];
        if entry.kind == OptionKind::Flag || sign == b'+' {
            let is_on = (sign == b'-') != entry.is_letter_inverse;
            let value = if is_on { entry.implied.clone() } else { Bytes::new() };
            change_option(cx, index, value)?;
            letters = after;
            continue;
        }
        let Some(value) =
            (!after.is_empty()).then(|| after.to_vec()).or_else(|| take_value(entry, rest))
        else {
            return Err(usage_error(
                cx,
                &cat![sign, letter, ": ", entry.help.value_name, " argument expected"],
            ));
        };
        return change_option(cx, index, value);
    }
    Ok(())
}

/// The value of an option that has none attached: the next word, if that can be meant.
fn take_value(entry: &OptionEntry, rest: &mut VecDeque<Bytes>) -> Option<Bytes> {
    let is_meant = |word: &mut Bytes| match entry.kind {
        _ if !entry.is_value_optional => true,
        OptionKind::Number => whole_number(word).is_some(),
        OptionKind::List(_) => !word.starts_with(b"-"),
        OptionKind::Flag | OptionKind::Text => false,
    };
    rest.pop_front_if(is_meant).or_else(|| entry.is_value_optional.then(|| entry.implied.clone()))
}

/// `--name value` is for the built-in options that need a text.
fn set_by_long_name(cx: &mut Context, name: &[u8], rest: &mut VecDeque<Bytes>) -> Outcome<()> {
    let Some((index, false)) = cx.settings.find(name, true).filter(|(at, _)| *at < BUILT_IN.len())
    else {
        return set_by_name(cx, name);
    };
    let entry = &cx.settings.entries[index];
    let has_number = rest.front().is_some_and(|word| whole_number(word).is_some());
    if entry.kind == OptionKind::Flag || (entry.kind == OptionKind::Number && !has_number) {
        return set_by_name(cx, name);
    }
    match take_value(entry, rest) {
        Some(value) => change_option(cx, index, value),
        None => {
            Err(usage_error(cx, &cat![entry.name, ": ", entry.help.value_name, " value expected"]))
        }
    }
}

fn usage_error(cx: &Context, message: &[u8]) -> Halt {
    cx.report().fail_here(message);
    Halt::Error(2)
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
    // The manual's way for an `.INTERRUPT` action to go on with the run.
    if name == b"nointerrupt" {
        cx.variables.force(b".INTERRUPT", b"continue", Origin::BaseRules);
        return Ok(());
    }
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
        (None, Some(b"1")) if entry.kind == OptionKind::Text && entry.is_value_optional => {
            entry.implied.clone()
        }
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
        OptionKind::List(_) if value.is_empty() || entry.origin.is_none() => value,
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
            return Err(usage_error(cx, &message));
        }
        OptionKind::Number => cat![number(&value)],
        OptionKind::Text => value,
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
    check_value(cx, index, &value)
}

/// Rejects a value that has no meaning, and warns of one that has no effect here.
fn check_value(cx: &Context, index: usize, value: &[u8]) -> Outcome<()> {
    let is = |setting: Setting| index == setting as usize;
    let name = &cx.settings.entries[index].name;
    let is_invalid = (is(Setting::Corrupt)
        && !matches!(value, b"" | b"accept" | b"error" | b"ignore"))
        || (is(Setting::Regress) && !matches!(value, b"" | b"message" | b"sync"));
    if is_invalid {
        return Err(cx.report().fail_here(&cat![value, ": invalid ", name, " action"]));
    }
    // The state is read before the makefiles.
    let is_late = cx.state.is_open()
        && match value {
            b"" | b"-" => false,
            _ => is(Setting::WriteState) || is(Setting::Corrupt) || is(Setting::IgnoreLock),
        };
    let problem = match () {
        () if is_late => "has an effect only on the command line",
        () if is(Setting::Intermediate) && value.is_empty() => "cannot be turned off",
        // A makefile may keep a number of its own in it.
        () if is(Setting::Test) && !value.is_empty() && cx.reader.place.is_none() => {
            "has no effect"
        }
        () if is(Setting::Questionable) && number(value) & !NO_CHAIN_THROUGH_UNCONSTRAINED != 0 => {
            "has no effect with any bit but 0x08000000"
        }
        () => return Ok(()),
    };
    cx.report().warn_here(&cat!["--", name, b' ', problem]);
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
    let [name, flags, function, description, values] =
        [(); 5].map(|()| fields.next().filter(|it| it != b"-").unwrap_or_default());
    if name.is_empty() {
        return Err(cx.report().fail_here(&cat![definition, ": the option has no name"]));
    }
    // `values` is `name:!implied:=default`, perhaps in brackets and with a list of choices after those.
    let values =
        values.strip_prefix(b"[").and_then(|it| it.split_str("]").next()).unwrap_or(&values);
    let part = |sign: &[u8]| values.split_str(":").skip(1).find_map(|it| it.strip_prefix(sign));
    let has = |flag: u8| flags.contains(&flag);
    let value_name: &[u8] = match values.split_str(":").next() {
        Some(name @ [_, ..]) => name,
        _ if has(b'n') => b"number",
        _ => b"string",
    };
    let source: &[u8] = match &cx.reader.file_place {
        Some(place) if !place.source.starts_with(b"(") => path::split(&place.source).1,
        Some(_) => b"base rules",
        None => b"command line",
    };
    let entry = OptionEntry {
        name,
        letter,
        is_letter_inverse: has(b'o'),
        kind: match (has(b's'), has(b'n')) {
            (true, _) if has(b'a') => OptionKind::List(b':'),
            (true, _) => OptionKind::Text,
            (false, true) => OptionKind::Number,
            (false, false) => OptionKind::Flag,
        },
        value: Bytes::new(),
        origin: None,
        implied: part(b"!").unwrap_or(b"1").into(),
        is_value_optional: has(b'v'),
        affects_probe: has(b'p'),
        is_passed_on: !has(b'x'),
        function: Some(function).filter(|it| !it.is_empty()),
        help: Rc::new(OptionHelp {
            value_name: value_name.into(),
            default: part(b"=").unwrap_or_default().into(),
            description,
            source: source.into(),
        }),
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
    let outcome = waiting.iter().try_for_each(|word| set_option(cx, word, &mut VecDeque::new()));
    (cx.variables.origin, cx.reader.place) = (origin, place);
    outcome
}
