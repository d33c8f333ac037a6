//! Passes each line to its command. The commands that only collect text are here: `setv`, `exec` and `shim`.

use super::Halt;
use super::bind::bind;
use super::incl::incl;
use super::probe::{Probe, probe_compiler};
use super::reader::{Line, Reader};
use super::recipe::DeferredExpansion;
use super::rules::Kind;
use crate::frontend::{Context, analysis};
use crate::graph::Flags;
use crate::report::{Place, Problem};
use crate::text::spelling;
use alloc::string::String;
use bstr::ByteSlice;

const COMMANDS: [&str; 10] =
    ["make", "makp", "done", "prev", "exec", "setv", "shim", "bind", "loop", "incl"];

pub(super) fn execute(
    reader: &mut Reader,
    cx: &mut Context<'_>,
    line: &Line<'_>,
) -> Result<(), Halt> {
    if let Some(rule) = reader.rules.open.last_mut() {
        rule.uses_changes |= line.uses_changes;
    }
    match line.command {
        b"prev" => reader.rule_builder().prev(cx, line),
        b"make" => reader.rule_builder().make(cx, line),
        b"makp" => reader.rule_builder().makp(cx, line),
        b"exec" => exec(reader, cx, line),
        b"done" if reader.files.is_in_loop(reader.rules.open.len()) => {
            reader.files.end_pass(cx, line, &mut reader.allowance)
        }
        b"done" => reader.rule_builder().done(cx, line),
        b"setv" => setv(reader, cx, line),
        b"shim" => Ok(reader.actions.shim.push_line(line)?),
        b"bind" => bind(reader, cx, line),
        b"loop" => reader.files.begin_loop(cx, line, reader.rules.open.len()),
        b"incl" => incl(reader, cx, line),
        b"" | b"note" => Ok(()),
        b"info" | b"meta" if reader.level.is_legacy() => {
            reader.is_generated |= line.command == b"info" && line.argument == b"mam";
            analysis::deprecate(cx, line.place, || Problem::Deprecated(line.command.into()));
            Ok(())
        }
        command => Err(unknown_command(command).into()),
    }
}

/// Opens a block for a `make` or a `loop` that has failed, so that its `done` is no second error.
pub(super) fn open_placeholder_block(
    reader: &mut Reader,
    cx: &mut Context<'_>,
    place: Place,
    command: &[u8],
) -> Result<(), Problem> {
    if matches!(command, b"make" | b"loop") {
        reader.rule_builder().open_nameless_rule(cx, place)?;
    }
    Ok(())
}

fn setv(reader: &mut Reader, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
    let name = line.argument;
    if name.is_empty() || reader.files.bindings().iter().any(|binding| *binding.name == *name) {
        return Ok(());
    }
    let unquote = |value| if reader.level.is_loose() { without_quotes(value) } else { value };
    let (value, stable) = (unquote(line.operand), line.stable_operand.map(unquote));
    let is_new = reader.variables.value(name).is_none();
    reader.variables.define_varying(name, value, stable);
    if let Some(template) = line.template.filter(|_| is_new) {
        let quote = usize::from(value.len() < line.operand.len());
        let end = template.text.len().saturating_sub(quote);
        reader.values.note_assignment(name, template.slice(quote.min(end), end));
    }
    match name {
        b"MAMAKE_STRICT" if is_new => reader.update_level(cx, line.place),
        b"CC" if reader.probe != Probe::Done => probe_compiler(reader, cx, line.place)?,
        _ => {}
    }
    if is_new && cx.options.debug_level > 0 {
        cx.workspace().debug(2, format_args!("setv: {} {}", name.as_bstr(), value.as_bstr()));
    }
    Ok(())
}

fn exec(reader: &mut Reader, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
    reader.actions.shim.make_ready();
    let mentions = reader.rules.own_mentions().len();
    let Some(rule) = reader.rules.open.last_mut() else {
        cx.warn(line.place, &Problem::ExecOutsideRule);
        return Ok(());
    };
    if rule.kind == Kind::Skipped {
        return Ok(());
    }
    let id = *rule.recipe.get_or_insert_with(|| {
        cx.graph[rule.step].flags.insert(Flags::ACTION);
        reader.actions.mark_generated(cx, rule.step);
        reader.actions.recipes.add()
    });
    let recipe = &mut reader.actions.recipes[id];
    recipe.deferred.extend(line.deferred.iter().map(|source| DeferredExpansion {
        source: source.clone(),
        place: cx.sources.keep(line.place),
        defined: reader.variables.len(),
        loops: reader.files.bindings().into(),
        mentions,
    }));
    recipe.code.templates.extend(line.template.cloned());
    Ok(recipe.code.push_line(line.operand, line.stable_operand)?)
}

fn without_quotes(value: &[u8]) -> &[u8] {
    match value {
        [b'"', inner @ .., b'"'] => inner,
        [b'"'] => &[],
        _ => value,
    }
}

fn unknown_command(command: &[u8]) -> Problem {
    let help: Option<String> = match command {
        b"info" | b"meta" => Some("only strict level 0 ignores this command; use 'note'".into()),
        _ if command.contains_str("\u{a0}") => {
            Some("it holds a no-break space; use a plain one".into())
        }
        [b'#', ..] => Some("a comment starts with 'note'".into()),
        _ => spelling::suggest(command, COMMANDS.iter().chain(&["note"]).map(|c| c.as_bytes())),
    };
    if command.len() == 4 && command.iter().all(u8::is_ascii_lowercase) {
        Problem::UnknownCommand(command.into()).advise(help)
    } else {
        Problem::NotACommand(command.into()).advise(help)
    }
}
