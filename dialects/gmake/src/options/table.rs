//! The options, and how a command line is taken apart.

use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Value {
    None,
    Required,
    /// Only in the same word.
    Optional,
    /// Optional, and in the next word too if that is a number.
    Number,
}

/// An option. Its first long name stands for it.
pub struct Definition {
    pub letter: Option<u8>,
    pub names: &'static [&'static str],
    value: Value,
    help: &'static str,
}

const fn define(
    letter: u8,
    names: &'static [&'static str],
    value: Value,
    help: &'static str,
) -> Definition {
    Definition { letter: if letter == b' ' { None } else { Some(letter) }, names, value, help }
}

#[rustfmt::skip]
static OPTIONS: &[Definition] = &[
    define(b'B', &["always-make"], Value::None, "Treat every target as out of date"),
    define(b'C', &["directory"], Value::Required, "Work in this directory"),
    define(b' ', &["debug"], Value::Optional, "Tell of the work, by the letters a, b, j, m, p, v and w"),
    define(b'e', &["environment-overrides"], Value::None, "Let the environment win over the makefiles"),
    define(b'E', &["eval"], Value::Required, "Read this text before the makefiles"),
    define(b'f', &["file", "makefile"], Value::Required, "Read this makefile"),
    define(b'h', &["help"], Value::None, "Show this list"),
    define(b'i', &["ignore-errors"], Value::None, "Count a failed command as a success"),
    define(b'I', &["include-dir"], Value::Required, "Look for included makefiles here too"),
    define(b'j', &["jobs"], Value::Number, "Run so many recipes at once, or any number"),
    define(b' ', &["jobserver-auth", "jobserver-fds"], Value::Required, "Join this jobserver"),
    define(b' ', &["jobserver-style"], Value::Required, "Share jobs by a fifo or a pipe"),
    define(b'k', &["keep-going"], Value::None, "After a failure, make what does not need it"),
    define(b'l', &["load-average", "max-load"], Value::Number, "Start a second job only below this load"),
    define(b'L', &["check-symlink-times"], Value::None, "Count the times of symbolic links too"),
    define(b'n', &["just-print", "dry-run", "recon"], Value::None, "Show the commands, and run none"),
    define(b'o', &["old-file", "assume-old"], Value::Required, "Treat this file as old and up to date"),
    define(b'O', &["output-sync"], Value::Optional, "Keep output together: none, line, target or recurse"),
    define(b'p', &["print-data-base"], Value::None, "Show all variables and rules at the end"),
    define(b'q', &["question"], Value::None, "Only say by the exit status whether there is work"),
    define(b'r', &["no-builtin-rules"], Value::None, "Start with no rules"),
    define(b'R', &["no-builtin-variables"], Value::None, "Start with no rules, nor their variables"),
    define(b' ', &["shuffle"], Value::Optional, "Reorder prerequisites: random, reverse, none or a seed"),
    define(b's', &["silent", "quiet"], Value::None, "Show no commands"),
    define(b' ', &["no-silent"], Value::None, "Undo -s"),
    define(b'S', &["no-keep-going", "stop"], Value::None, "Undo -k"),
    define(b' ', &["sync-mutex"], Value::Required, "Has no effect"),
    define(b't', &["touch"], Value::None, "Give targets the present time, and run nothing"),
    define(b' ', &["trace"], Value::None, "Show each command, and why it runs"),
    define(b'v', &["version"], Value::None, "Show the version"),
    define(b'w', &["print-directory"], Value::None, "Name the directory before and after the work"),
    define(b' ', &["no-print-directory"], Value::None, "Undo -w"),
    define(b'W', &["what-if", "new-file", "assume-new"], Value::Required, "Treat this file as just changed"),
    define(b' ', &["warn-undefined-variables"], Value::None, "Warn of each use of an undefined variable"),
];

/// Whether the short option with this letter must have a value.
pub fn takes_value(letter: u8) -> bool {
    OPTIONS.iter().any(|it| it.letter == Some(letter) && it.value == Value::Required)
}

/// Whether GNU make has a long option of exactly this name.
pub fn has_long_option(name: &[u8]) -> bool {
    OPTIONS.iter().flat_map(|it| it.names).any(|known| known.as_bytes() == name)
}

pub fn usage(program: &[u8]) -> Bytes {
    let mut text = cat!["Usage: ", program, " [options] [target] ...\nOptions:\n"];
    for Definition { letter, names, value, help } in OPTIONS {
        let short = letter.map_or(cat!["    "], |letter| cat!["-", letter, ", "]);
        let value = match value {
            Value::None => "",
            Value::Required => "=VALUE",
            Value::Optional | Value::Number => "[=VALUE]",
        };
        let form = cat![short, "--", names[0], value];
        text.extend(cat!["  ", form, b" ".repeat(33usize.saturating_sub(form.len())), help, "\n"]);
    }
    text
}

pub enum Argument<'w> {
    /// An option by its first long name. `-d` is `d`.
    Option(&'static str, Option<&'w [u8]>),
    Operand(&'w [u8]),
    /// Why a word is no option.
    Wrong(Bytes),
}

/// Options may follow operands. With `ends_at_dashes`, none follows `--`.
pub fn parse(words: &[Bytes], ends_at_dashes: bool) -> Vec<Argument<'_>> {
    let (mut rest, mut arguments) = (words, Vec::new());
    while let Some(word) = rest.split_off_first() {
        match &word[..] {
            b"--" if ends_at_dashes => {
                arguments.extend(core::mem::take(&mut rest).iter().map(|it| Argument::Operand(it)));
            }
            b"--" | b"-" | b"" => {}
            [b'-', b'-', option @ ..] => arguments.push(parse_long(option, &mut rest)),
            [b'-', letters @ ..] => parse_short(letters, &mut rest, &mut arguments),
            operand => arguments.push(Argument::Operand(operand)),
        }
    }
    arguments
}

fn value_in_next_word<'w>(option: &Definition, rest: &mut &'w [Bytes]) -> Option<&'w [u8]> {
    let is_number = |word: &Bytes| {
        let is_load = option.letter == Some(b'l');
        !word.is_empty() && word.iter().all(|&it| it.is_ascii_digit() || (is_load && it == b'.'))
    };
    let is_taken = option.value == Value::Required
        || (option.value == Value::Number && rest.first().is_some_and(is_number));
    is_taken.then(|| rest.split_off_first())?.map(Vec::as_slice)
}

/// A long option may be cut short as long as it stays the only one that begins so.
fn parse_long<'w>(word: &'w [u8], rest: &mut &'w [Bytes]) -> Argument<'w> {
    let (name, attached) = word.split_once_str("=").map_or((word, None), |it| (it.0, Some(it.1)));
    let is_exact = has_long_option(name);
    let fits = |known: &&str| {
        if is_exact { known.as_bytes() == name } else { known.as_bytes().starts_with(name) }
    };
    let mut options = OPTIONS.iter().filter(|it| it.names.iter().any(fits));
    let option = match (options.next(), options.next()) {
        (Some(option), None) => option,
        (None, _) => return Argument::Wrong(cat!["unrecognized option '--", word, "'"]),
        _ => return Argument::Wrong(cat!["option '--", name, "' is ambiguous"]),
    };
    match (option.value, attached.or_else(|| value_in_next_word(option, rest))) {
        (Value::None, Some(_)) => {
            Argument::Wrong(cat!["option '--", name, "' doesn't allow an argument"])
        }
        (Value::Required, None) => {
            Argument::Wrong(cat!["option '--", name, "' requires an argument"])
        }
        (_, value) => Argument::Option(option.names[0], value),
    }
}

fn parse_short<'w>(mut letters: &'w [u8], rest: &mut &'w [Bytes], all: &mut Vec<Argument<'w>>) {
    while let Some(&letter) = letters.split_off_first() {
        all.push(match OPTIONS.iter().find(|it| it.letter == Some(letter)) {
            // Other makes have these, and the manual says that they do nothing.
            None if b"bm".contains(&letter) => continue,
            None if letter == b'd' => Argument::Option("d", None),
            None => Argument::Wrong(cat!["invalid option -- '", letter, "'"]),
            Some(option) if option.value == Value::None => Argument::Option(option.names[0], None),
            Some(option) => {
                let attached = Some(core::mem::take(&mut letters)).filter(|it| !it.is_empty());
                match attached.or_else(|| value_in_next_word(option, rest)) {
                    None if option.value == Value::Required => {
                        Argument::Wrong(cat!["option requires an argument -- '", letter, "'"])
                    }
                    value => Argument::Option(option.names[0], value),
                }
            }
        });
    }
}
