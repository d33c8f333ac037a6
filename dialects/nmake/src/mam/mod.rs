//! `--mam=type[,subtype][:file[:parent[:directory]]]`, and `print -um`.
//!
//! A static Mamfile is the engine's export, unless the base rules are made to write their own, as the
//! original ones are. Those, and all traces, are written here.

mod rules;

use crate::atoms::{AtomId, Flags};
use crate::context::{Context, Reentry};
use crate::frames::FrameId;
use crate::report::{Halt, Outcome};
use crate::settings::Setting;
use crate::shell::{exported_values, preamble};
use crate::state::is_dry_run;
use crate::text::{number, split_word, trim};
use crate::variables::Origin;
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::template::{Template, ValueLog, keeps_references};
use mamake_core::host::Status;
use mamake_dialect::text::Bytes;
use rules::write_rule;

#[derive(Default)]
pub struct Mam {
    pub values: ValueLog,
    output: Option<Output>,
    /// The lines of a static Mamfile so far.
    text: Bytes,
    /// The actions that have run, or would have, in that order.
    actions: HashMap<AtomId, Action>,
    triggered: Vec<AtomId>,
    /// The atoms that have a `make` line, and those whose implicit prerequisites have too.
    written: HashSet<AtomId>,
    with_includes: HashSet<AtomId>,
    /// The libraries that the base rules have bound, and whether each is optional.
    libraries: HashMap<Bytes, bool>,
    /// How many `hold`s have not had their `nohold`. No line is written meanwhile.
    holds: usize,
}

#[derive(Default)]
struct Action {
    setup: Bytes,
    commands: Vec<Template>,
    status: Option<Status>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Static,
    Dynamic,
    /// A trace without what differs from run to run.
    Regress,
}

#[derive(Clone)]
struct Output {
    kind: Kind,
    /// `None` for standard output.
    file: Option<Bytes>,
    /// In a nested run, its process id and a space.
    prefix: Bytes,
    /// The run's directory, from that of the outermost one.
    directory: Bytes,
    /// Whether optional files that are missing are listed too.
    lists_missing: bool,
}

impl Mam {
    pub fn commands_of(&self, id: AtomId) -> &[Template] {
        self.actions.get(&id).map_or(&[], |action| &action.commands)
    }

    fn kind(&self) -> Option<Kind> {
        self.output.as_ref().map(|output| output.kind)
    }

    fn is_trace(&self) -> bool {
        matches!(self.kind(), Some(Kind::Dynamic | Kind::Regress))
    }
}

/// Whether the base rules write a Mamfile's variables and edit its lines themselves.
pub fn is_written_by_rules(cx: &Context) -> bool {
    cx.mam.kind() == Some(Kind::Static) && cx.atoms.function_named(b".MAMACTION.").is_some()
}

pub fn set_option(cx: &mut Context, value: &[u8]) -> Outcome<()> {
    match value {
        b"hold" => cx.mam.holds += 1,
        b"nohold" => cx.mam.holds = cx.mam.holds.saturating_sub(1),
        b"" => {
            cx.mam.output = None;
            cx.settings.put(Setting::Mam, b"");
        }
        _ if cx.mam.output.is_none() => return begin(cx, value),
        // A nested run gets its parent's option before it reads the makefile.
        _ if cx.mam.output.as_ref().is_some_and(|it| !it.prefix.is_empty()) => {}
        _ => cx.report().warn_here(&cat!["mam=", value, ": MAM is being written already"]),
    }
    Ok(())
}

fn begin(cx: &mut Context, value: &[u8]) -> Outcome<()> {
    let mut fields = value.splitn_str(4, ":");
    let [types, file, parent, directory] = [(); 4].map(|()| fields.next().unwrap_or_default());
    let fail =
        |cx: &Context, message: &str| cx.report().fail_here(&cat!["mam=", value, ": ", message]);
    let mut words = types.split_str(",");
    let kind = match words.next().unwrap_or_default() {
        b"static" if keeps_references(cx.options) => Kind::Static,
        b"static" => return Err(fail(cx, "only the command line can ask for static MAM")),
        b"dynamic" => Kind::Dynamic,
        b"regress" => Kind::Regress,
        _ => return Err(fail(cx, "the type must be static, dynamic or regress")),
    };
    if words.clone().any(|it| !matches!(it, b"dontcare" | b"port" | b"noport")) {
        return Err(fail(cx, "the subtypes are dontcare, port and noport"));
    }
    if kind != Kind::Static && cx.system.is_analysis() {
        return Ok(());
    }
    let process = cx.system.with_host(|host| host.system().map_or(0, |it| it.identity().process));
    let is_nested = number(parent) != 0;
    let file = (!matches!(file, b"" | b"-")).then(|| cx.files.absolute(file));
    if let Some(file) = file.as_ref().filter(|_| kind != Kind::Static && !is_nested) {
        cx.files.write(cx.report(), file, b"", false)?;
    }
    let passed = match kind {
        Kind::Static if words.clone().any(|it| it.ends_with(b"port")) => types.into(),
        Kind::Static => cat![types, ",port"],
        _ => cat![types, b':', file.as_deref().unwrap_or(b"-"), b':', process],
    };
    cx.settings.put(Setting::Mam, &passed);
    cx.settings.entries[Setting::Mam as usize].origin = Some(Origin::CommandLine);
    cx.mam.output = Some(Output {
        kind,
        file,
        prefix: if is_nested && kind == Kind::Dynamic { cat![process, b' '] } else { Bytes::new() },
        directory: directory.into(),
        lists_missing: words.any(|it| it == b"dontcare"),
    });
    match kind {
        Kind::Static => Ok(()),
        Kind::Regress => write(cx, &cat![heading(cx, "regress", 0), "info start regression\n"]),
        Kind::Dynamic => {
            let (heading, now) = (heading(cx, "dynamic", number(parent)), seconds(cx));
            write(
                cx,
                &cat![heading, "info start ", now, "\ninfo pwd ", cx.options.directory, b'\n'],
            )
        }
    }
}

fn heading(cx: &Context, kind: &str, parent: i64) -> Bytes {
    let is_canonical = kind == "regress" || cx.settings.is_on(Setting::Regress);
    let generator = concat!(" 1994-07-17 mamake ", env!("CARGO_PKG_VERSION"));
    alloc::format!("info mam {kind} {parent:05}{}\n", if is_canonical { "" } else { generator })
        .into()
}

fn seconds(cx: &Context) -> i64 {
    cx.system.now().0.div_euclid(1_000_000_000)
}

/// Writes whole lines at once, so that no other run's come between.
fn write(cx: &mut Context, lines: &[u8]) -> Outcome<()> {
    let Some(output) = cx.mam.output.as_ref() else { return Ok(()) };
    if output.kind == Kind::Static {
        cx.mam.text.extend_from_slice(lines);
        return Ok(());
    }
    let text: Bytes =
        lines.lines_with_terminator().flat_map(|it| cat![output.prefix, it]).collect();
    match output.file.clone() {
        Some(file) if file == b"/dev/stderr" => cx.system.write_errors(&text),
        Some(file) if file != b"/dev/stdout" => cx.files.write(cx.report(), &file, &text, true)?,
        _ => cx.system.write_output(&text),
    }
    Ok(())
}

/// `text` as the base rules' `function` edits it for a Mamfile. An empty answer leaves it as it is.
fn edited(cx: &mut Context, function: &[u8], text: &[u8]) -> Outcome<Bytes> {
    let function = cx.atoms.function_named(function).filter(|_| is_written_by_rules(cx));
    let answer = function.map(|it| cx.call(it, text)).transpose()?;
    Ok(answer.filter(|it| !it.is_empty()).unwrap_or_else(|| text.into()))
}

/// `print -um`.
pub fn print(cx: &mut Context, line: &[u8]) -> Outcome<()> {
    if cx.mam.output.is_none() || cx.mam.holds > 0 {
        return Ok(());
    }
    // A library is bound long before the rule that needs it is written.
    if let Some(binding) = line.strip_prefix(b"bind -l").filter(|_| is_written_by_rules(cx)) {
        let (name, attribute) = split_word(trim(binding));
        cx.mam.libraries.insert(name.into(), !attribute.is_empty());
        return Ok(());
    }
    write(cx, &cat![trim(line), b'\n'])
}

/// A frame's action has been expanded, and is about to run.
pub fn note_action(cx: &mut Context, frame: FrameId, commands: &Template) -> Outcome<()> {
    if cx.mam.output.is_none() && !keeps_references(cx.options) {
        return Ok(());
    }
    let (mut id, mut setup) = (cx.frames[frame].target, Bytes::new());
    if cx.mam.is_trace() {
        let exports = exported_values(cx)?;
        setup = preamble(&cx.settings, &cx.atoms[id].name, &exports, &commands.text, false, false);
        // The original MAM has `set -e` anyway.
        setup =
            setup.strip_suffix(b"set -e\n").map_or_else(|| cat![setup, "set +e\n"], Bytes::from);
    } else if !is_dry_run(&cx.atoms[id], &cx.settings, cx.system) {
        return Ok(());
    }
    // `.BEFORE` and `.AFTER` actions are part of their target's.
    if let Some(parent) =
        cx.frames[frame].parent.filter(|_| cx.atoms[id].is(Flags::AFTER | Flags::BEFORE))
    {
        id = cx.frames[parent].target;
    }
    cx.mam.triggered.push(id);
    let action = cx.mam.actions.entry(id).or_insert(Action { setup, ..Action::default() });
    action.commands.push(commands.clone());
    Ok(())
}

pub fn note_status(cx: &mut Context, id: AtomId, status: Status) {
    cx.mam.actions.entry(id).and_modify(|action| action.status = Some(status));
}

/// A trace gets each target that has had an action as soon as that has ended.
pub fn note_finished(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    let id = cx.frames[frame].target;
    if cx.mam.is_trace() && cx.mam.actions.contains_key(&id) { write_rule(cx, id) } else { Ok(()) }
}

pub fn note_goals(cx: &mut Context, goals: &[AtomId]) -> Outcome<()> {
    if !cx.mam.is_trace() && !is_written_by_rules(cx) {
        return Ok(());
    }
    goals.iter().try_for_each(|&goal| write_rule(cx, cx.atoms.real(goal)))
}

/// Ends the output of a run that has had this outcome.
pub fn finish(cx: &mut Context, outcome: Outcome<()>) -> Outcome<()> {
    let Some(kind) = cx.mam.kind() else { return outcome };
    let rest = core::mem::take(&mut cx.mam.triggered);
    let written = note_goals(cx, &rest).and_then(|()| match kind {
        Kind::Static => finish_static(cx),
        Kind::Regress => write(cx, b"info finish regression\n"),
        Kind::Dynamic => {
            let code = match outcome {
                Ok(()) => u8::from(cx.failures.actions + cx.failures.unknown_targets > 0),
                Err(Halt::Error(code) | Halt::Exit(code)) => code,
                Err(Halt::Interrupted(signal)) => Status::Signalled(signal).code(),
            };
            write(cx, &cat!["info finish ", seconds(cx), b' ', u32::from(code), b'\n'])
        }
    });
    outcome.and(written)
}

fn finish_static(cx: &mut Context) -> Outcome<()> {
    let lines = core::mem::take(&mut cx.mam.text);
    let mut text = if is_written_by_rules(cx) { heading(cx, "static", 0) } else { Bytes::new() };
    for line in lines.lines() {
        match line.starts_with(b"setv ") {
            true => text.extend(edited(cx, b".MAMACTION.", line)?),
            false => text.extend_from_slice(line),
        }
        text.push(b'\n');
    }
    cx.driver.add_own_mam(&text);
    Ok(())
}
