//! `MAKEFLAGS`: reading options from it, and writing them back for nested makes.

use super::table::{Argument, parse};
use super::{Pretence, SYNC_NAMES, Settings, Shuffle, Source};
use crate::expand::value_of;
use crate::read::makefiles::set_include_directories;
use crate::report::{Outcome, fatal};
use crate::state::Context;
use crate::text::double_dollars;
use crate::variables::assign::{Assignment, Modifiers, assign_global};
use crate::variables::{Export, Origin, Variable};
use alloc::{format, vec::Vec};
use mamake_core::frontend::makeflags;
use mamake_dialect::text::{Bytes, is_blank};

/// Takes the options and the assignments in the variable `name`. What is neither is skipped, since other
/// makes write there too.
pub fn read_variable(cx: &mut Context<'_>, name: &[u8], source: Source) -> Outcome {
    let mut words: Vec<Bytes> = makeflags::words(&value_of(cx, name)?).map(unquote).collect();
    if let Some(first) = words.first_mut().filter(|it| it[0] != b'-' && !it.contains(&b'=')) {
        first.insert(0, b'-');
    }
    for argument in parse(&words, false) {
        match argument {
            Argument::Option(name, value) => apply(cx, (name, value), source)?,
            Argument::Operand(word) => _ = take_assignment(cx, word, source)?,
            Argument::Wrong(_) => {}
        }
    }
    Ok(())
}

pub fn apply(cx: &mut Context<'_>, option: (&str, Option<&[u8]>), source: Source) -> Outcome {
    let seed = cx.host.now().0.unsigned_abs() % 1_000_000_007;
    cx.settings.apply(option, source, seed).map_err(|message| fatal(cx, None, &message))
}

/// Returns whether `word` is an assignment.
pub fn take_assignment(cx: &mut Context<'_>, word: &[u8], source: Source) -> Outcome<bool> {
    let Some(assignment) = Assignment::parse(word) else { return Ok(false) };
    let is_known = |cx: &Context<'_>| {
        cx.variables.find(assignment.name).is_some_and(|id| cx.settings.overrides.contains(&id))
    };
    if source == Source::Makefile && is_known(cx) {
        return Ok(true);
    }
    let origin = if source == Source::Makefile { Origin::File } else { Origin::CommandLine };
    let id = assign_global(cx, &assignment, origin, Modifiers::default())?;
    if !cx.settings.overrides.contains(&id) {
        cx.settings.overrides.push(id);
    }
    Ok(true)
}

/// Follows an assignment to `MAKEFLAGS` in a makefile, which takes effect at once.
pub fn on_assignment(cx: &mut Context<'_>) -> Outcome {
    let known = cx.settings.overrides.len();
    read_variable(cx, b"MAKEFLAGS", Source::Makefile)?;
    if cx.settings.overrides.len() > known {
        define_overrides(cx);
    }
    set_include_directories(cx);
    define(cx);
    Ok(())
}

fn unquote(word: &[u8]) -> Bytes {
    let (mut plain, mut bytes) = (Bytes::new(), word.iter().copied());
    while let Some(byte) = bytes.next() {
        plain.push(if byte == b'\\' { bytes.next().unwrap_or(byte) } else { byte });
    }
    plain
}

/// The text is expanded twice: when it is exported, and when a nested make reads it.
fn quote(text: &[u8]) -> Bytes {
    let escaped = |&byte: &u8| {
        (is_blank(byte) || b"\\\n".contains(&byte)).then_some(b'\\').into_iter().chain([byte])
    };
    double_dollars(&double_dollars(&text.iter().flat_map(escaped).collect::<Bytes>()))
}

/// Sets `MAKEOVERRIDES` to the assignments of the command line.
pub fn define_overrides(cx: &mut Context<'_>) {
    let words = cx.settings.overrides.iter().rev().filter_map(|&id| {
        let variable = cx.variables.global(id)?;
        let operator = if variable.is_recursive { "=" } else { ":=" };
        let value = if variable.is_recursive {
            variable.value.clone()
        } else {
            double_dollars(&variable.value)
        };
        Some(cat![quote(cx.variables.name(id)), operator, quote(&value)])
    });
    let value = bstr::join(" ", words);
    let id = cx.variables.intern(b"MAKEOVERRIDES");
    if !cx.settings.overrides.contains(&id)
        && (!value.is_empty() || cx.variables.global(id).is_some())
    {
        let variable = Variable::recursive(value, Origin::Default);
        cx.variables.set_global(id, Variable { export: Export::No, ..variable });
    }
}

/// Sets `MAKEFLAGS` and `MFLAGS` to the options that are in force.
pub fn define(cx: &mut Context<'_>) {
    let (letters, words) = (letters(&cx.settings), words(&cx.settings));
    let mut flags = cat![letters, words];
    cx.settings.evals.iter().for_each(|text| flags.extend(cat![" --eval=", quote(text)]));
    if cx.variables.global_named(b"MAKEOVERRIDES").is_some_and(|it| !it.value.is_empty()) {
        flags.extend(b" -- $(MAKEOVERRIDES)");
    }
    let old_style = match letters.is_empty() {
        true => words.trim_ascii_start().into(),
        false => cat!["-", letters, words],
    };
    let origin = match cx.settings.environment_overrides {
        true => Origin::EnvironmentOverride,
        false => Origin::File,
    };
    for (name, value, origin) in
        [("MAKEFLAGS", flags, origin), ("MFLAGS", old_style, Origin::Environment)]
    {
        let id = cx.variables.intern(name.as_bytes());
        let old = cx.variables.global(id).map(|it| (it.export, it.origin));
        let export = if matches!(old, Some((Export::No, _))) { Export::No } else { Export::Yes };
        let origin = old.map_or(origin, |(_, old)| old.max(origin));
        cx.variables.set_global(id, Variable { export, ..Variable::recursive(value, origin) });
    }
}

fn letters(settings: &Settings) -> Bytes {
    let pretence =
        if settings.is_remaking_makefiles { Pretence::default() } else { settings.pretence };
    let all = [
        (b'B', settings.always_makes),
        (b'd', settings.has_d),
        (b'e', settings.environment_overrides),
        (b'i', settings.ignores_errors),
        (b'k', settings.keeps_going.is_on()),
        (b'L', settings.checks_link_times),
        (b'n', pretence.prints),
        (b'p', settings.prints_database),
        (b'q', pretence.questions),
        (b'r', settings.has_no_builtin_rules),
        (b'R', settings.has_no_builtin_variables),
        (b's', settings.is_silent.is_on()),
        (b'S', settings.keeps_going.get() == Some(false)),
        (b't', pretence.touches),
        (b'w', settings.directory_lines.is_on()),
    ];
    all.iter().filter(|(_, is_set)| *is_set).map(|(letter, _)| *letter).collect()
}

/// The options that have a value or no letter, each after a space.
fn words(settings: &Settings) -> Bytes {
    let mut text = Bytes::new();
    let mut add = |option: &str, value: &[u8]| text.extend(cat![" ", option, quote(value)]);
    settings.include_directories.iter().for_each(|it| add("-I", it));
    match settings.jobs.get() {
        Some(0) => add("-j", b""),
        Some(jobs) => add("-j", &cat![jobs]),
        None => {}
    }
    settings.load_limit.iter().for_each(|it| add("-l", it));
    let sync = SYNC_NAMES.iter().find(|it| Some(it.1) == settings.output_sync);
    sync.iter().for_each(|it| add("-O", it.0.as_bytes()));
    settings.debug_values.iter().for_each(|it| add("--debug=", it));
    settings.jobserver.iter().for_each(|it| add("--jobserver-auth=", it));
    let switches = [
        ("--trace", settings.has_trace),
        ("--no-print-directory", settings.directory_lines.get() == Some(false)),
        ("--warn-undefined-variables", settings.warns_of_undefined),
        ("--no-silent", settings.is_silent.get() == Some(false)),
    ];
    switches.iter().filter(|it| it.1).for_each(|it| add(it.0, b""));
    settings.shuffle.iter().for_each(|&it| add("--shuffle=", &shuffle_name(it)));
    text
}

pub fn shuffle_name(shuffle: Shuffle) -> Bytes {
    match shuffle {
        Shuffle::Reverse => cat!["reverse"],
        Shuffle::Seed(seed) => format!("{seed}").into(),
    }
}
