//! The command line, `MAKEFLAGS` and `.MAKEFLAGS`, which all take the same words.

use super::context::ParseContext;
use crate::expand::Expander;
use crate::expand::assignment::{Assignment, assign};
use crate::expand::mode::Mode;
use crate::log::{DebugFlags, DebugOutput};
use crate::report::{Halt, Outcome, error_text};
use crate::search::add_directory;
use crate::settings::Jobserver;
use crate::variables::Scope;
use crate::words::split_arguments;
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use mamake_core::Severity;
use mamake_core::host::HostError;
use mamake_dialect::text::{
    Bytes, Cursor, base_name, directory_name, is_absolute, lossy, trim_start,
};

/// The options of `bmake` that take a value.
pub const OPTIONS_WITH_VALUE: &[u8] = b"CDIJTVdfjmv";

const USAGE: &str = " [-BeikNnqrSstWwX]
            [-C directory] [-D variable] [-d flags] [-f makefile]
            [-I directory] [-J private] [-j max_jobs] [-m directory] [-T file]
            [-V variable] [-v variable] [variable=value] [target ...]\n";

fn usage(cx: &mut ParseContext<'_>) -> Halt {
    let message = cat!["usage: ", base_name(&cx.settings.options.program), USAGE];
    cx.report().remark(message);
    Halt::Exit(2)
}

/// `MAKEFLAGS` may start with letters that have no dash, as POSIX has it.
pub fn parse_makeflags(cx: &mut ParseContext<'_>) -> Outcome {
    let flags = cx.variables.environment.get(b"MAKEFLAGS").cloned().unwrap_or_default();
    let mut cursor = Cursor::new(&flags);
    let letters = cursor.take_while(|byte| byte.is_ascii_alphabetic());
    let options: Bytes = letters.iter().flat_map(|&letter| [b'-', letter, b' ']).collect();
    let line = if matches!(cursor.peek(), 0 | b' ') {
        cat![options, cursor.rest()]
    } else {
        flags.to_vec()
    };
    let mut words = split_line(cx, &line);
    // GNU make passes on long options, and a bare `-j` if it has no limit.
    let address = words.iter().rev().find_map(|word| word.strip_prefix(b"--jobserver-auth="));
    cx.settings.jobserver =
        address.map(|address| Jobserver { address: address.into(), is_foreign: true });
    words.retain(|word| !word.starts_with(b"--") || word == b"--");
    let is_count =
        |word: &Bytes| word.first().is_some_and(|it| it.is_ascii_digit() || b".C".contains(it));
    if let Some(index) = words
        .iter()
        .position(|word| word == b"-j")
        .filter(|it| !words.get(it + 1).is_some_and(is_count))
    {
        words[index] = cat!["-jC"];
    }
    parse_arguments(cx, &words)
}

fn split_line(cx: &mut ParseContext<'_>, line: &[u8]) -> Vec<Bytes> {
    split_arguments(trim_start(line)).unwrap_or_else(|| {
        let message =
            cat!["Unterminated quoted string [", cx.settings.options.program, " ", line, "]"];
        cx.report().error(&message);
        Vec::new()
    })
}

pub fn parse_argument_line(cx: &mut ParseContext<'_>, line: &[u8]) -> Outcome {
    let words = split_line(cx, line);
    parse_arguments(cx, &words)
}

pub fn parse_arguments(cx: &mut ParseContext<'_>, words: &[Bytes]) -> Outcome {
    let (mut words, mut has_options) = (words.iter(), true);
    while let Some(word) = words.next() {
        match &word[..] {
            b"--" if has_options => has_options = false,
            [b'-', letters @ ..] if has_options && !letters.is_empty() => {
                let letters = letters.strip_prefix(b"-").unwrap_or(letters);
                let (flags, rest) = letters.split_at(
                    letters.iter().take_while(|it| !OPTIONS_WITH_VALUE.contains(it)).count(),
                );
                flags.iter().try_for_each(|&flag| apply_flag(cx, flag))?;
                if let [letter, attached @ ..] = rest {
                    let value = if attached.is_empty() {
                        words.next().map(Vec::as_slice)
                    } else {
                        Some(attached)
                    };
                    let value = value.ok_or_else(|| usage(cx))?;
                    apply_option(cx, *letter, value)?;
                }
            }
            b"" => return Err(cx.report().fatal(b"illegal (null) argument.")),
            _ => match Assignment::parse(word) {
                Some(assignment) => assign(&mut cx.expander(), Scope::Command, &assignment)?,
                None => cx.settings.goals.push(word.clone()),
            },
        }
    }
    Ok(())
}

fn apply_flag(cx: &mut ParseContext<'_>, letter: u8) -> Outcome {
    let settings = &mut cx.settings;
    match letter {
        b'B' => settings.is_compatible = true,
        b'N' => (settings.is_dry_run, settings.skips_recursive_makes) = (true, true),
        b'S' => settings.keeps_going = false,
        b'W' => cx.io.log.warnings_are_errors = true,
        b'X' => cx.variables.keeps_overrides_private = true,
        b'e' => cx.variables.environment_wins = true,
        b'i' => settings.ignores_errors = true,
        b'k' => settings.keeps_going = true,
        b'n' => settings.is_dry_run = true,
        b'q' => settings.is_query = true,
        b'r' => settings.has_no_built_in_rules = true,
        b's' => settings.is_silent = true,
        b't' => settings.touches = true,
        b'w' => settings.prints_directory = true,
        _ => return Err(usage(cx)),
    }
    if letter == b'B' {
        cx.writer().define(".MAKE.MODE", b"compat");
    }
    if letter != b'W' {
        cx.writer().append(Scope::Global, b".MAKEFLAGS", &[b'-', letter]);
    }
    Ok(())
}

fn apply_option(cx: &mut ParseContext<'_>, letter: u8, value: &[u8]) -> Outcome {
    let mut passed_on = Some((letter, value.to_vec()));
    match letter {
        b'C' => return change_directory(cx, value),
        b'D' if value.is_empty() => return Err(usage(cx)),
        b'D' => {
            let name = cx.expander().expand(value, Scope::Global, Mode::Lenient)?;
            cx.writer().set(Scope::Global, &name, b"1");
        }
        b'I' => add_directory(&mut cx.io.files(), &mut cx.rules.search_paths.includes, value),
        b'J' => return set_jobserver(cx, value),
        b'T' => cx.settings.trace_file = Some(cx.io.files().absolute(value)),
        b'V' | b'v' => {
            cx.settings.queries.push(value.into());
            cx.settings.expands_queries = letter == b'v';
            passed_on = Some((b'V', value.into()));
        }
        b'd' => {
            if !value.starts_with(b"-") {
                pass_on(cx, letter, value);
            }
            return set_debug_flags(cx, value.strip_prefix(b"-").unwrap_or(value));
        }
        b'f' => {
            cx.settings.makefiles.push(value.into());
            passed_on = None;
        }
        b'j' => {
            let Some(jobs) = parse_jobs(cx, value) else {
                cx.report().uncounted(
                    Severity::Error,
                    &cat!["argument '", value, "' to option '-j' must be a positive number"],
                );
                return Err(Halt::Exit(2));
            };
            cx.settings.jobs = Some(jobs);
            cx.writer().define(".MAKE.JOBS", &cat![jobs.get()]);
            passed_on = Some((letter, cat![jobs.get()]));
        }
        _ => {
            let directory = system_directory(&mut cx.expander(), value);
            cx.extend_system_path(directory);
        }
    }
    if let Some((letter, value)) = passed_on {
        pass_on(cx, letter, &value);
    }
    Ok(())
}

fn pass_on(cx: &mut ParseContext<'_>, letter: u8, value: &[u8]) {
    for word in [&[b'-', letter], value] {
        cx.writer().append(Scope::Global, b".MAKEFLAGS", word);
    }
}

fn set_jobserver(cx: &mut ParseContext<'_>, address: &[u8]) -> Outcome {
    let mut cursor = Cursor::new(address);
    let is_pair = cursor.take_integer(10).is_some()
        && cursor.take(",")
        && cursor.take_integer(10).is_some()
        && cursor.is_at_end();
    if !is_pair && !address.starts_with(b"fifo:") {
        cx.report().uncounted(
            Severity::Error,
            &cat!["internal error -- J option malformed (", address, ")"],
        );
        return Err(usage(cx));
    }
    cx.settings.jobserver = Some(Jobserver::from_option(address));
    Ok(())
}

/// A fraction, or a number with `C` after it, is a multiple of the number of processors.
fn parse_jobs(cx: &mut ParseContext<'_>, text: &[u8]) -> Option<NonZeroUsize> {
    let mut cursor = Cursor::new(text);
    let whole = cursor.take_integer(0).unwrap_or(0);
    let jobs = match cursor.peek() {
        0 => whole,
        b'C' | b'.' => {
            let is_fraction = cursor.peek() == b'.';
            let number = Cursor::new(text)
                .take_while(|byte| byte.is_ascii_digit() || b".eE".contains(&byte));
            let factor =
                if is_fraction { lossy(number).parse().ok()? } else { whole.max(1) as f64 };
            (factor * cx.io.system().map_or(1, |system| system.processors()) as f64) as i64
        }
        _ => return None,
    };
    NonZeroUsize::new(jobs.try_into().ok()?)
}

/// `-C`.
fn change_directory(cx: &mut ParseContext<'_>, directory: &[u8]) -> Outcome {
    if !cx.io.files().is_directory(directory) {
        let cause = if cx.io.files().stat(directory).is_some() {
            cat!["Not a directory"]
        } else {
            error_text(&HostError::NotFound)
        };
        cx.report().uncounted(Severity::Error, &cat!["chdir ", directory, ": ", cause]);
        return Err(Halt::Exit(2));
    }
    let path =
        if is_absolute(directory) { directory.into() } else { cx.io.files().real_path(directory) };
    cx.io.directories.source = path.clone();
    cx.settings.has_changed_directory = true;
    cx.io.files().change_directory(path);
    Ok(())
}

/// `-d`.
fn set_debug_flags(cx: &mut ParseContext<'_>, letters: &[u8]) -> Outcome {
    for (index, &letter) in letters.iter().enumerate() {
        let is_stray_digit = letter.is_ascii_digit() && !letters[..index].ends_with(b"g");
        match (letter, DebugFlags::from_letter(letter)) {
            (b'0', _) => cx.io.log.debug = DebugFlags::empty(),
            (b'F', _) => return open_debug_file(cx, &letters[index + 1..]),
            (b'g', _) if matches!(letters.get(index + 1), Some(b'1'..=b'3')) => {}
            (b'g', _) => {
                cx.report().uncounted(Severity::Warning, b"-dg prints nothing without 1, 2 or 3")
            }
            (_, Some(flags)) if flags.is_empty() => {
                cx.report().uncounted(
                    Severity::Warning,
                    &cat!["-d", letter, " has no effect in this make"],
                );
            }
            (_, Some(flags)) if !is_stray_digit => cx.io.log.debug |= flags,
            _ => {
                cx.report()
                    .uncounted(Severity::Error, &cat!["illegal argument to d option -- ", letter]);
                return Err(usage(cx));
            }
        }
    }
    Ok(())
}

fn open_debug_file(cx: &mut ParseContext<'_>, name: &[u8]) -> Outcome {
    let (appends, name) = name.strip_prefix(b"+").map_or((false, name), |name| (true, name));
    cx.io.log.debug_output = match name {
        b"stdout" => DebugOutput::Stdout,
        b"stderr" => DebugOutput::Stderr,
        _ => {
            let name = match name.strip_suffix(b"%d").filter(|start| start.ends_with(b".")) {
                Some(start) => cat![start, cx.settings.process_id],
                None => name.into(),
            };
            let path = cx.io.files().absolute(&name);
            let has_content = cx.io.files().stat(&path).is_some_and(|stat| stat.size > 0);
            let opened = match has_content && !appends {
                true => cx.io.host.replace(&path, b""),
                false => cx.io.host.append(&path, b""),
            };
            if opened.is_err() {
                cx.report().unnamed_error(&cat!["Cannot open debug file \"", name, "\""]);
                return Err(Halt::Exit(2));
            }
            DebugOutput::File(path)
        }
    };
    Ok(())
}

/// A directory for `-m` or `MAKESYSPATH`, which may start with `.../`.
pub fn system_directory(expander: &mut Expander<'_>, word: &[u8]) -> Option<Bytes> {
    let Some(name) = word.strip_prefix(b".../") else { return Some(word.into()) };
    let found = expander.search().find_above(name)?;
    Some(if expander.io.files().is_directory(&found) {
        found
    } else {
        directory_name(&found)?.into()
    })
}
