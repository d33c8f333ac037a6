//! `.ERROR` and `.INTERRUPT`, after which a run may go on, and the atoms that `alarm` has made later.

use super::calls::call;
use super::make_all;
use crate::atoms::{AtomId, Flags, Progress};
use crate::context::Context;
use crate::report::{Halt, Outcome};
use crate::settings::Setting;
use crate::text::{number, split_word, trim};
use crate::variables::Origin;
use alloc::vec::Vec;
use mamake_core::host::Signal;
use mamake_dialect::text::Bytes;

/// The level from which an error ends the run. The exit status is the level less 2.
pub const FATAL: i64 = 3;

/// The handler of each signal that can have one, with the signal's number on Linux and on the BSDs.
const SIGNALS: [(&str, [u8; 2]); 7] = [
    (".INTERRUPT.HUP", [1, 1]),
    (".INTERRUPT.INT", [2, 2]),
    (".INTERRUPT.QUIT", [3, 3]),
    (".INTERRUPT.ALRM", [14, 14]),
    (".INTERRUPT.TERM", [15, 15]),
    (".INTERRUPT.USR1", [10, 30]),
    (".INTERRUPT.USR2", [12, 31]),
];

#[derive(Default)]
pub struct Handlers {
    /// When to make which atoms. None stand for the handler of `ALRM`.
    alarms: Vec<(i64, Vec<AtomId>)>,
    /// The handlers that are running. None is started again meanwhile.
    running: Vec<AtomId>,
    /// Whether the run is ending whatever a handler would say.
    pub is_ending: bool,
}

impl Handlers {
    /// Replaces the alarm for these atoms. With no time, only removes it.
    pub fn set_alarm(&mut self, time: Option<i64>, atoms: &[AtomId]) {
        self.alarms.retain(|(_, others)| others != atoms);
        self.alarms.extend(time.map(|time| (time, atoms.into())));
    }

    pub fn next_alarm(&self) -> Option<i64> {
        self.alarms.iter().map(|&(time, _)| time).min()
    }
}

fn find_handler(cx: &Context, name: &str) -> Option<AtomId> {
    cx.atoms
        .find(name.as_bytes())
        .filter(|id| cx.atoms[*id].is(Flags::TARGET) && !cx.handlers.running.contains(id))
}

fn error_handler(cx: &Context) -> Option<AtomId> {
    find_handler(cx, ".ERROR")
        .filter(|_| !cx.handlers.is_ending && !cx.settings.is_on(Setting::Compile))
}

pub(super) fn has_error_handler(cx: &Context) -> bool {
    error_handler(cx).is_some()
}

/// Calls a `.FUNCTIONAL` handler, and makes any other. Gives its value, or `None` if it has failed.
fn run_handler(cx: &mut Context, id: AtomId, arguments: &[u8]) -> Outcome<Option<Bytes>> {
    let (locals, place) = (cx.variables.suspend(), cx.reader.place.take());
    cx.handlers.running.push(id);
    let atom = &mut cx.atoms[id];
    atom.add(Flags::VIRTUAL | Flags::FORCE);
    if atom.progress != Progress::Making {
        atom.progress = Progress::NotYet;
    }
    let outcome = match atom.is(Flags::FUNCTIONAL) {
        true => call(cx, id, arguments).map(Some),
        false => {
            make_all(cx, &[id]).map(|()| (cx.atoms[id].progress == Progress::Made).then(Bytes::new))
        }
    };
    cx.handlers.running.pop();
    cx.reader.place = place;
    cx.variables.resume(locals);
    outcome
}

/// Hands an error that has not been shown to a function `.ERROR`. That returns a new level, and `-` to have
/// the message shown all the same. `None` if there is no such function, or it has returned -1.
pub(super) fn ask_error_function(
    cx: &mut Context,
    level: i64,
    message: &[u8],
) -> Outcome<Option<(i64, bool)>> {
    let Some(function) = error_handler(cx).filter(|&id| cx.atoms[id].is(Flags::FUNCTIONAL)) else {
        return Ok(None);
    };
    let answer = run_handler(cx, function, &cat![level, b' ', message])?.unwrap_or_default();
    Ok(match split_word(&answer) {
        (b"-1", _) => None,
        (b"", _) => Some((level, false)),
        (new, rest) => Some((number(new), rest == b"-")),
    })
}

/// Shows an error, unless a function `.ERROR` takes it. Gives the level that it has then.
pub(super) fn report_error(cx: &mut Context, level: i64, message: &[u8]) -> Outcome<i64> {
    let (level, is_shown) = ask_error_function(cx, level, message)?.unwrap_or((level, true));
    if is_shown {
        cx.report().error(message);
    }
    Ok(level)
}

/// Reports an error, and returns if its level or `.ERROR` lets the run go on.
pub fn raise(cx: &mut Context, level: i64, message: &[u8]) -> Outcome<()> {
    match report_error(cx, level, message)? {
        ..FATAL => Ok(()),
        level => go_on_after(cx, level),
    }
}

/// Makes an `.ERROR` that is no function after a fatal error, and returns if it succeeds.
pub(super) fn go_on_after(cx: &mut Context, level: i64) -> Outcome<()> {
    if let Some(handler) = error_handler(cx) {
        if !cx.atoms[handler].is(Flags::FUNCTIONAL) && run_handler(cx, handler, b"")?.is_some() {
            return Ok(());
        }
        cx.handlers.is_ending = !cx.reader.is_interactive;
    }
    Err(Halt::Error((level - 2).clamp(1, 255) as u8))
}

/// Like [`raise`], for an error that has been shown and would end the run with `status`.
pub fn recover(cx: &mut Context, status: u8) -> Outcome<()> {
    let level = i64::from(status) + 2;
    let message = cx.system.last_error();
    match ask_error_function(cx, level, &message)?.map_or(level, |(level, _)| level) {
        ..FATAL => Ok(()),
        level => go_on_after(cx, level),
    }
}

/// Whether the dialect has to look at signals and the clock while jobs run.
pub(super) fn is_watching(cx: &Context) -> bool {
    let mut names = SIGNALS.iter().map(|(name, _)| *name).chain([".INTERRUPT"]);
    !cx.handlers.is_ending
        && (!cx.handlers.alarms.is_empty() || names.any(|name| find_handler(cx, name).is_some()))
}

/// The handler of a signal, and the signal's name.
fn signal_handler(cx: &Context, Signal(number): Signal) -> Option<(AtomId, &'static str)> {
    let is_bsd = cx.system.identity().system != b"Linux";
    let (name, _) = SIGNALS.iter().find(|(_, numbers)| numbers[usize::from(is_bsd)] == number)?;
    Some((
        find_handler(cx, name).or_else(|| find_handler(cx, ".INTERRUPT"))?,
        &name[".INTERRUPT.".len()..],
    ))
}

fn forget_interrupt(cx: &Context) {
    cx.system.with_host(|host| host.system().map(|system| system.forget_interrupt()));
}

/// Runs a signal's handler. Its answer is a function's value, or else what it leaves in `.INTERRUPT`.
fn ask_signal_handler(cx: &mut Context, handler: AtomId, name: &str) -> Outcome<Option<Bytes>> {
    forget_interrupt(cx);
    cx.variables.force(b".INTERRUPT", name.as_bytes(), Origin::BaseRules);
    let value = run_handler(cx, handler, name.as_bytes())?;
    if cx.atoms[handler].is(Flags::FUNCTIONAL) {
        return Ok(value);
    }
    let left = cx.variables.raw(b".INTERRUPT");
    Ok(value.map(|_| if *left == name.as_bytes() { cat!["continue"] } else { left.to_vec() }))
}

/// Deals with a signal while the jobs are still running. Returns if the run is to go on.
pub fn on_signal(cx: &mut Context, signal: Signal) -> Outcome<()> {
    // A shell action for all signals has no way to answer, and is there to clean up.
    let can_answer = |&(id, _): &(AtomId, &str)| {
        let atom = &cx.atoms[id];
        atom.is(Flags::MAKE | Flags::FUNCTIONAL)
            || *atom.name != *b".INTERRUPT"
            || atom.prerequisites.iter().any(|&it| *cx.atoms[it].name == *b".QUERY")
    };
    if let Some((handler, name)) =
        signal_handler(cx, signal).filter(|it| !cx.handlers.is_ending && can_answer(it))
    {
        let answer = ask_signal_handler(cx, handler, name)?;
        cx.handlers.is_ending = answer.as_deref().map(trim) != Some(b"continue");
        match answer.as_deref().map(trim) {
            Some(b"continue") => return Ok(()),
            Some(b"" | b"exit") => return Err(Halt::Error(3)),
            _ => {}
        }
    }
    cx.driver.stop(signal);
    Err(Halt::Interrupted(signal))
}

/// Makes the atoms whose alarm is due.
pub fn ring_alarms(cx: &mut Context) -> Outcome<()> {
    while !cx.handlers.is_ending
        && let Some(at) = cx.handlers.alarms.iter().position(|&(time, _)| time <= cx.system.now().0)
    {
        let (_, atoms) = cx.handlers.alarms.remove(at);
        if atoms.is_empty()
            && let Some((handler, name)) = signal_handler(cx, Signal(14))
        {
            ask_signal_handler(cx, handler, name)?;
        }
        atoms.into_iter().try_for_each(|id| run_handler(cx, id, b"").map(drop))?;
    }
    Ok(())
}

/// Makes the handler for what has ended the run, unless the handlers have `had_chance`. No job is running.
pub fn make_last_handlers(cx: &mut Context, halt: Halt, had_chance: bool) -> Outcome<()> {
    match halt {
        Halt::Interrupted(signal) => {
            forget_interrupt(cx);
            if let Some((handler, name)) = signal_handler(cx, signal).filter(|_| !had_chance) {
                ask_signal_handler(cx, handler, name)?;
            }
        }
        Halt::Error(status) if !had_chance && let Some(handler) = find_handler(cx, ".ERROR") => {
            let arguments = cat![i64::from(status) + 2, b' ', cx.system.last_error()];
            run_handler(cx, handler, &arguments)?;
        }
        Halt::Error(_) | Halt::Exit(_) => {}
    }
    Ok(())
}
