//! Targets whose assertion is a command, such as `.MAKE : atom`.

use super::assertion::RightSide;
use super::commands::run_include;
use super::query::query;
use crate::atoms::{AtomId, Atoms, Flags, Progress};
use crate::bind::{bind, expand_dynamic, rebind, unbind};
use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::shell::run_at_once;
use crate::text::{SECOND, join_tokens, quote};
use alloc::vec::Vec;
use mamake_dialect::text::{Cursor, Name};

/// Carries out the assertion, if `name` is such a target.
pub(super) fn assert_immediate(
    cx: &mut Context,
    name: &[u8],
    right_side: &RightSide,
) -> Outcome<bool> {
    match name {
        b".MAKE" | b".IMMEDIATE" | b".LOCAL" | b".ALWAYS" => {
            make_immediately(cx, name, right_side)?
        }
        b".QUERY" | b".DEBUG" => query(cx, &right_side.prerequisites)?,
        b".ALARM" => set_alarm(cx, &right_side.prerequisites)?,
        b".INCLUDE" if right_side.action.is_none() => {
            let names = right_side.prerequisites.iter().map(|&id| quote(&cx.atoms[id].name));
            run_include(cx, &join_tokens(names))?;
        }
        b".RESET" => reset(cx, &right_side.prerequisites),
        b".RUN" => {
            cx.start(&right_side.prerequisites)?;
            if let Some(id) =
                cx.atoms.find(b".MAKERUN").filter(|&id| cx.atoms[id].progress != Progress::Making)
            {
                cx.atoms[id].add(Flags::VIRTUAL | Flags::FORCE | Flags::REPEAT);
                cx.make(&[id])?;
            }
        }
        b".SYNC" if right_side.prerequisites.is_empty() => cx.state.flush(cx.system, &cx.settings),
        b".SYNC" => cx.report().warn_here(b"sync writes no copy of the state"),
        b".WAIT" if right_side.prerequisites.is_empty() => cx.wait_for_jobs()?,
        b".ACCEPT" | b".BIND" | b".FORCE" | b".IGNORE" | b".REBIND" | b".RETAIN" | b".STATE"
        | b".UNBIND" | b".WAIT" => {
            right_side.prerequisites.iter().try_for_each(|&id| apply_immediate(cx, name, id))?;
        }
        // This has a makefile compiled again when a variable changes. Here every run reads it.
        b".FREEZE" => {}
        _ => return Ok(false),
    }
    Ok(true)
}

fn apply_immediate(cx: &mut Context, name: &[u8], id: AtomId) -> Outcome<()> {
    match name {
        b".ACCEPT" => cx.atoms[id].add(Flags::ACCEPTED),
        b".BIND" => _ = bind(cx, id)?,
        b".FORCE" => cx.atoms[id].add(Flags::FORCE),
        b".IGNORE" => cx.atoms[id].add(Flags::IGNORE),
        b".REBIND" => rebind(cx, id)?,
        b".RETAIN" => cx.state.retain(&mut cx.variables, variable_named_by(&cx.atoms, id)),
        b".STATE" => cx.variables.mark_candidate(&variable_named_by(&cx.atoms, id)),
        b".UNBIND" => unbind(&mut cx.atoms, &mut cx.files, id),
        _ if *cx.atoms[id].name == *b"-" => cx.poll_jobs()?,
        _ => cx.wait_for(id)?,
    }
    Ok(())
}

fn variable_named_by(atoms: &Atoms, id: AtomId) -> Name {
    atoms[id].variable().map_or_else(|| atoms[id].name.clone(), Name::from)
}

fn make_immediately(cx: &mut Context, name: &[u8], right_side: &RightSide) -> Outcome<()> {
    let mut all = Vec::new();
    for &id in &right_side.prerequisites {
        match cx.atoms[id].is(Flags::DYNAMIC) {
            true => all.extend(expand_dynamic(cx, id)?),
            false => all.push(id),
        }
    }
    cx.make(&all)?;
    match &right_side.action {
        Some(action) => run_at_once(cx, &action.text(), name == b".ALWAYS"),
        None => Ok(()),
    }
}

/// Lets atoms be made again: these, or else all that have been made.
fn reset(cx: &mut Context, atoms: &[AtomId]) {
    let all: Vec<AtomId> = if atoms.is_empty() {
        cx.atoms.ids().collect()
    } else {
        atoms.iter().map(|&id| cx.atoms.real(id)).collect()
    };
    for id in all {
        if matches!(cx.atoms[id].progress, Progress::Made | Progress::Failed) {
            unbind(&mut cx.atoms, &mut cx.files, id);
            cx.atoms[id].remove(Flags::TRIGGERED);
        }
    }
}

/// `alarm TIME [atoms]`. A time of 0, or none, removes the alarm.
fn set_alarm(cx: &mut Context, operands: &[AtomId]) -> Outcome<()> {
    let (delay, atoms) = match operands.split_first() {
        Some((&time, atoms)) => {
            let time = &cx.atoms[time].name;
            (
                duration(time)
                    .ok_or_else(|| cx.report().fail_here(&cat![time, ": invalid alarm time"]))?,
                atoms,
            )
        }
        None => (0, operands),
    };
    cx.system.end_idle();
    cx.handlers.set_alarm((delay > 0).then(|| cx.system.now().0.saturating_add(delay)), atoms);
    Ok(())
}

/// The nanoseconds in a time such as `90`, `0.5` or `1m30s`.
fn duration(text: &[u8]) -> Option<i64> {
    let (mut cursor, mut total) = (Cursor::new(text), 0.0);
    while !cursor.is_at_end() {
        let count: f64 =
            str::from_utf8(cursor.take_while(|byte| byte.is_ascii_digit() || byte == b'.'))
                .ok()?
                .parse()
                .ok()?;
        total += count
            * match cursor.next() {
                0 | b's' => 1.0,
                b'm' => 60.0,
                b'h' => 3600.0,
                b'd' => 86400.0,
                _ => return None,
            };
    }
    Some((total * SECOND as f64) as i64)
}
