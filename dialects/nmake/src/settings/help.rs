//! What `--?`, `--man`, `--short` and `--long` print.

use super::{OptionEntry, OptionKind, Settings};
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, fields};

const WIDTH: usize = 79;
const DESCRIPTION_COLUMN: usize = 18;
const OPERANDS: &str = "[ script ... ] [ target ... ]";

pub enum Help {
    /// The options whose names start so, with their descriptions.
    Options(Bytes),
    ShortUsage,
    LongUsage,
}

impl Help {
    /// The help that a word of the command line asks for.
    pub fn requested_by(word: &[u8]) -> Option<Self> {
        match word {
            b"--man" => Some(Self::Options(Bytes::new())),
            b"--short" => Some(Self::ShortUsage),
            b"--long" => Some(Self::LongUsage),
            [b'-', b'-', b'?', start @ ..] | [b'-', b'?', start @ ..] => {
                Some(Self::Options(start.into()))
            }
            _ => None,
        }
    }

    pub fn text(&self, settings: &Settings) -> Bytes {
        let all = settings.entries.iter();
        let items: Vec<Bytes> = match self {
            Self::Options(start) => {
                let options: Bytes =
                    all.filter(|it| it.name.starts_with(start)).flat_map(describe).collect();
                return cat!["make: [ options ] ", OPERANDS, "\nOPTIONS\n", options];
            }
            Self::LongUsage => all.map(|it| cat![b'[', long_form(it), b']']).collect(),
            Self::ShortUsage => {
                let (flags, others): (Vec<_>, Vec<_>) =
                    all.filter(|it| it.letter != 0).partition(|it| it.kind == OptionKind::Flag);
                let letters: Bytes = flags.iter().map(|it| it.letter).collect();
                let others = others.iter().map(|it| match it.is_value_optional {
                    true => cat!["[-", it.letter, b'[', it.help.value_name, "]]"],
                    false => cat!["[-", it.letter, b' ', it.help.value_name, b']'],
                });
                [cat!["[-", letters, b']']].into_iter().chain(others).collect()
            }
        };
        let head = b"Usage: make";
        wrap(head, head.len() + 1, items.iter().map(|it| &it[..]).chain([OPERANDS.as_bytes()]))
    }
}

fn long_form(entry: &OptionEntry) -> Bytes {
    match entry.kind {
        OptionKind::Flag => cat!["--", entry.name],
        _ if entry.is_value_optional => cat!["--", entry.name, "[=", entry.help.value_name, b']'],
        _ => cat!["--", entry.name, b'=', entry.help.value_name],
    }
}

fn describe(entry: &OptionEntry) -> Bytes {
    let help = &entry.help;
    let letter = if entry.letter == 0 { Bytes::new() } else { cat![b'-', entry.letter, ", "] };
    let mut text =
        if help.source.is_empty() { Bytes::new() } else { cat![b'(', help.source, ") "] };
    // `\a` and `\b` switch fonts.
    let description = ["\\a", "\\b", "\x07", "\x08"]
        .iter()
        .fold(help.description.clone(), |text, mark| text.replace(mark, ""));
    text.extend(if description.is_empty() { cat!["option."] } else { description });
    match &entry.implied[..] {
        _ if !entry.is_value_optional => {}
        b"" | b"1" | b"-" => text.extend(b" The option value may be omitted."),
        implied => {
            text.extend(cat![" If the option value is omitted then ", implied, " is assumed."])
        }
    }
    if !help.default.is_empty() {
        text.extend(cat![" The default value is ", help.default, b'.']);
    }
    let head = cat!["  ", letter, long_form(entry)];
    match head.len() < DESCRIPTION_COLUMN {
        true => wrap(&head, DESCRIPTION_COLUMN, fields(&text)),
        false => cat![head, b'\n', wrap(b"", DESCRIPTION_COLUMN, fields(&text))],
    }
}

/// Fills lines with `items` from `column` on. `head` is to the left of the first line.
fn wrap<'t>(head: &[u8], column: usize, items: impl Iterator<Item = &'t [u8]>) -> Bytes {
    let (mut text, mut line) = (Bytes::new(), head.to_vec());
    for item in items {
        if line.len() > column && line.len() + 1 + item.len() > WIDTH {
            text.extend(cat![core::mem::take(&mut line), b'\n']);
        }
        line.resize(column.max(line.len() + 1), b' ');
        line.extend_from_slice(item);
    }
    cat![text, line, b'\n']
}
