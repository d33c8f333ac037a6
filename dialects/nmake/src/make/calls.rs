//! Functions and assertion operators: actions that run at once, for whoever calls them.

use super::{is_made_first, make_all};
use crate::atoms::{AtomId, Flags, Progress};
use crate::bind::expanded_prerequisites;
use crate::context::{Context, Operands, Reentry};
use crate::read::{Flow, read_action};
use crate::report::Outcome;
use crate::shell::{as_value, output_of};
use crate::text::end_of_quote;
use mamake_dialect::text::Bytes;

pub(super) fn returned(flow: Flow) -> Bytes {
    match flow {
        Flow::Return(value)
            if value.starts_with(b"\"") && end_of_quote(&value, 0) == Some(value.len() - 1) =>
        {
            value[1..value.len() - 1].into()
        }
        Flow::Return(value) => value,
        _ => Bytes::new(),
    }
}

/// The value of a `.FUNCTIONAL` atom, not yet expanded.
pub fn call(cx: &mut Context, function: AtomId, arguments: &[u8]) -> Outcome<Bytes> {
    let atom = &cx.atoms[function];
    let (name, action) = (atom.name.clone(), atom.action.clone());
    if !atom.is(Flags::REPEAT) {
        if atom.progress == Progress::NotYet {
            cx.function_arguments = Some(arguments.into());
            make_all(cx, &[function])?;
        }
        return Ok(cx.variables.raw(&name).to_vec());
    }
    cx.as_target(function, |cx| {
        let frame = cx.frames.current_id;
        cx.frames[frame].stem = Some(arguments.into());
        make_own_prerequisites(cx, function)?;
        match action {
            Some(action) if cx.atoms[function].is(Flags::MAKE) => {
                read_action(cx, function, &action).map(returned)
            }
            Some(action) => {
                let script = cx.expand(&action.text())?;
                output_of(cx, &script, true).map(|output| as_value(&output))
            }
            None => Ok(Bytes::new()),
        }
    })
}

fn make_own_prerequisites(cx: &mut Context, id: AtomId) -> Outcome<()> {
    if cx.atoms[id].prerequisites.is_empty() {
        return Ok(());
    }
    let mut list = expanded_prerequisites(cx, id)?;
    list.retain(|&it| is_made_first(&cx.atoms, it));
    make_all(cx, &list)
}

pub fn call_operator(cx: &mut Context, operator: AtomId, operands: Operands<'_>) -> Outcome<()> {
    cx.as_target(operator, |cx| {
        let frame = cx.frames.current_id;
        let data = &mut cx.frames[frame];
        let Operands { left, sign, right, action } = operands;
        (data.operands, data.stem, data.action) =
            (Some((left.into(), right.into())), Some(sign.into()), action);
        make_own_prerequisites(cx, operator)?;
        match cx.atoms[operator].action.clone() {
            Some(action) => read_action(cx, operator, &action).map(drop),
            None => Ok(()),
        }
    })
}
