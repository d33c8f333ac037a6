//! The modifiers that get a value from elsewhere, or store one.

use super::chain::{Applied, Chain};
use super::parts::{read_last_part, read_part, read_to_colon};
use crate::expand::Expander;
use crate::expand::assignment::AssignmentOperator;
use crate::expand::command::command_output;
use crate::expand::condition::{Form, evaluate_condition};
use crate::expand::expression::{Definedness, Expression};
use crate::files::seconds;
use crate::report::Outcome;
use crate::rules::attributes::Attributes;
use crate::variables::Scope;
use crate::words::split_words;
use alloc::vec::Vec;
use mamake_core::host::system::Zone;
use mamake_dialect::text::{Bytes, Cursor};

/// `:U` and `:D`.
pub fn default_value(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    let is_defined = chain.expression.definedness == Definedness::Variable;
    let mode = chain.expression.mode.only_if((chain.cursor.next() == b'D') == is_defined);
    let text = read_to_colon(expander, chain, mode)?;
    if mode.evaluates() {
        chain.expression.set(text);
    }
    chain.expression.define();
    Ok(Applied::Yes)
}

/// `:?then:else`.
pub fn if_else(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
    let (name, mode) = (chain.expression.name, chain.expression.mode);
    let truth = if mode.evaluates() {
        evaluate_condition(expander, name, Form::IN_MODIFIER)?
    } else {
        None
    };
    chain.cursor.skip(1);
    let Some(first) = read_part(expander, chain, b':', mode.only_if(truth == Some(true)))? else {
        return Ok(Applied::Failed);
    };
    let Some(second) = read_last_part(expander, chain, mode.only_if(truth == Some(false)))? else {
        return Ok(Applied::Failed);
    };
    match truth {
        Some(truth) => chain.expression.set(if truth { first } else { second }),
        None if mode.evaluates() => {
            expander.report().expression_error(&cat![
                "Bad conditional expression '",
                name,
                "' before '?",
                first,
                ":",
                second,
                "'"
            ]);
            return Ok(Applied::Failed);
        }
        None => {}
    }
    chain.expression.define();
    Ok(Applied::Yes)
}

/// `:L` and `:P`.
pub fn name_or_path(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Applied {
    let graph = &expander.rules.graph;
    let (name, wants_path) = (chain.expression.name, chain.cursor.next() == b'P');
    if !chain.evaluates() {
        return Applied::Yes;
    }
    let node = wants_path.then(|| graph.find(name)).flatten();
    let path = node.filter(|&node| !graph[node].has(Attributes::NO_PATH)).and_then(|node| {
        graph[node]
            .found_at
            .as_deref()
            .map(Bytes::from)
            .or_else(|| expander.search().find_file_for(name))
    });
    chain.expression.define();
    chain.map(|_| path.unwrap_or_else(|| name.into()))
}

/// `:!command!`, `:sh` and `:sh1`.
pub fn shell_output(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    let command = if chain.cursor.take("!") {
        let Some(command) = read_part(expander, chain, b'!', chain.expression.mode)? else {
            return Ok(Applied::Failed);
        };
        chain.expression.define();
        command
    } else if chain.take_whole("sh") {
        chain.expression.text.clone()
    } else if chain.take_whole("sh1") {
        return first_output(expander, chain);
    } else {
        return Ok(Applied::Unknown);
    };
    if chain.evaluates() {
        replace_by_output(expander, chain.expression, &command)?;
    }
    Ok(Applied::Yes)
}

/// `:sh1` keeps the output in a variable that goes by the expression's name, whatever the command is.
fn first_output(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
    let expression = &mut *chain.expression;
    let variable = cat![".MAKE.SH1.", expression.name];
    // An expression with no name has no variable to tell it from others.
    let is_kept = !expression.name.is_empty();
    match expander.lookup_recorded(Scope::Global, &variable) {
        _ if !expression.mode.evaluates() => {}
        Some(output) => expression.set(output.to_vec()),
        None => {
            replace_by_output(expander, expression, &expression.text.clone())?;
            if is_kept {
                expander.writer().set(Scope::Global, &variable, &expression.text);
                expander.taint_if_failed(&variable, expression.failures_before);
            }
        }
    }
    Ok(Applied::Yes)
}

fn replace_by_output(
    expander: &mut Expander<'_>,
    expression: &mut Expression<'_>,
    command: &[u8],
) -> Outcome {
    let (output, message) = command_output(expander, command, expression.failures_before)?;
    message.into_iter().for_each(|message| expander.report().expression_warning(&message));
    expression.set(output);
    Ok(())
}

/// `::=` and its variants.
pub fn assign_variable(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    let (operator, length) = match (chain.cursor.ahead(1), chain.cursor.ahead(2)) {
        (b'=', _) => (Some(AssignmentOperator::Plain), 2),
        (sign @ (b'+' | b'?' | b'!'), b'=') => (AssignmentOperator::before_equals(sign), 3),
        _ => return Ok(Applied::Unknown),
    };
    let name = chain.expression.name;
    if name.is_empty() {
        chain.cursor.skip(1);
        return Ok(Applied::Malformed);
    }
    chain.cursor.skip(length);
    let Some(value) = read_last_part(expander, chain, chain.expression.mode)? else {
        return Ok(Applied::Failed);
    };
    if !chain.evaluates() {
        return Ok(Applied::Yes);
    }
    let is_defined = chain.expression.definedness == Definedness::Variable;
    let scope = match chain.expression.scope {
        scope if is_defined && !expander.writer().is_own(scope, name) => Scope::Global,
        scope => scope,
    };
    let failures_before = chain.expression.failures_before;
    match operator {
        Some(AssignmentOperator::Append) => expander.writer().append(scope, name, &value),
        Some(AssignmentOperator::Shell) => match command_output(expander, &value, failures_before)?
        {
            (_, Some(message)) => expander.report().expression_warning(&message),
            (output, None) => expander.writer().set(scope, name, &output),
        },
        Some(AssignmentOperator::Default) if is_defined => {}
        _ => expander.writer().set(scope, name, &value),
    }
    expander.taint_if_failed(name, failures_before);
    Ok(chain.map(|_| Bytes::new()))
}

/// `:_`.
pub fn save_value(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Applied {
    if !chain.take_name("_") {
        return Applied::Unknown;
    }
    let name = take_argument(chain).unwrap_or_else(|| cat!["_"]);
    if chain.evaluates() {
        expander.writer().set(Scope::Global, &name, &chain.expression.text);
        expander.taint_if_failed(&name, chain.expression.failures_before);
    }
    Applied::Yes
}

/// `:gmtime` and `:localtime`.
pub fn format_date(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
    let is_local = chain.take_name("localtime");
    if !is_local && !chain.take_name("gmtime") {
        return Ok(Applied::Unknown);
    }
    let argument = if chain.cursor.take("=") {
        let mut text = read_to_colon(expander, chain, chain.expression.mode)?;
        // A final dollar is no expression, and so is a part of the time.
        text.extend(chain.cursor.since(0).last().filter(|&&byte| byte == b'$'));
        text
    } else {
        cat!["0"]
    };
    let time = match parse_time(&argument) {
        _ if !chain.evaluates() => return Ok(Applied::Yes),
        Some(0) => expander.io.files().seconds_now(),
        Some(time) => time,
        None => {
            expander.report().parse_error(&cat!["Invalid time value \"", argument, "\""]);
            return Ok(Applied::Failed);
        }
    };
    let zone = match is_local {
        true => Zone::Local(expander.variables.environment.get(b"TZ").map(|zone| zone.to_vec())),
        false => Zone::Universal,
    };
    Ok(chain.map(|format| {
        let format = if format.is_empty() { b"%c" } else { format };
        expander
            .io
            .system()
            .map(|system| system.format_time(format.into(), time, zone))
            .unwrap_or_default()
    }))
}

/// `:mtime`.
pub fn modification_times(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    if !chain.take_name("mtime") {
        return Ok(Applied::Unknown);
    }
    let fallback = match take_argument(chain) {
        None => Some(expander.io.files().seconds_now()),
        Some(word) if word == b"error" => None,
        Some(word) if parse_time(&word).is_none() => {
            expander.report().parse_error(&cat![
                "Invalid argument '",
                word,
                "' for modifier ':mtime'"
            ]);
            return Ok(Applied::Failed);
        }
        Some(word) => parse_time(&word),
    };
    let mut applied = Applied::Yes;
    chain.map_words(|word, result| {
        match expander.io.files().stat(word).map(|stat| seconds(stat.modified)).or(fallback) {
            _ if word.is_empty() => {}
            Some(time) => result.add(&cat![time]),
            None => {
                expander.report().parse_error(&cat![
                    "Cannot determine mtime for '",
                    word,
                    "': No such file or directory"
                ]);
                applied = Applied::Failed;
            }
        }
    });
    Ok(applied)
}

/// `:range`.
pub fn range(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
    if !chain.take_name("range") {
        return Ok(Applied::Unknown);
    }
    let mut count = Some(0);
    if chain.cursor.take("=") {
        count =
            chain.cursor.peek().is_ascii_digit().then(|| chain.cursor.take_integer(10)).flatten();
    }
    let count = match count {
        _ if count.is_some() && !chain.evaluates() => return Ok(Applied::Yes),
        Some(0) => split_words(&chain.expression.text).count(),
        Some(count) => count.try_into().unwrap_or(usize::MAX),
        None => {
            expander.report().parse_error(&cat![
                "Invalid number \"",
                chain.cursor.rest(),
                "\" for ':range' modifier"
            ]);
            return Ok(Applied::Failed);
        }
    };
    expander.count_work(count)?;
    Ok(chain.map(|_| (1..=count).map(|number| cat![number]).collect::<Vec<_>>().join(&b' ')))
}

/// `:hash`. Makefiles put the result into file names, so it has to be bmake's: an early MurmurHash3.
pub fn hash(chain: &mut Chain<'_, '_, '_>) -> Applied {
    if !chain.take_whole("hash") {
        return Applied::Unknown;
    }
    chain.map(|text| {
        let (mut hash, mut first, mut second) = (0x971e_137b_u32, 0x9554_3787_u32, 0x2ad7_eb25_u32);
        for chunk in text.chunks(4) {
            let word = chunk.iter().rfold(0_u32, |word, &byte| word << 8 | u32::from(byte));
            first = first.wrapping_mul(5).wrapping_add(0x7b7d_159c);
            second = second.wrapping_mul(5).wrapping_add(0x6bce_6396);
            let mixed = word.wrapping_mul(first).rotate_left(11).wrapping_mul(second);
            hash = hash.rotate_left(13).wrapping_mul(5).wrapping_add(0x52dc_e729) ^ mixed;
        }
        hash = (hash ^ text.len() as u32).wrapping_mul(0x85eb_ca6b);
        hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
        alloc::format!("{:08x}", hash ^ hash >> 16).bytes().rev().collect()
    })
}

/// The text after `=`, up to the next modifier.
fn take_argument(chain: &mut Chain<'_, '_, '_>) -> Option<Bytes> {
    let closer = chain.closer;
    chain
        .cursor
        .take("=")
        .then(|| chain.cursor.take_while(|byte| byte != b':' && byte != closer).into())
}

fn parse_time(text: &[u8]) -> Option<i64> {
    let mut cursor = Cursor::new(text);
    cursor.peek().is_ascii_digit().then(|| cursor.take_integer(10))?.filter(|_| cursor.is_at_end())
}
