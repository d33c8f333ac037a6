//! The list of commands, and those that only collect text: `setv`, `exec` and `shim`.

use super::Halt;
use super::level::Level;
use super::probe::Probe;
use super::reader::{Line, Reader};
use super::recipe::Hole;
use super::rules::Kind;
use crate::frontend::{Context, analysis};
use crate::graph::Flags;
use crate::report::{Place, Problem};
use crate::text::spelling;
use alloc::string::String;
use bstr::ByteSlice;

const COMMANDS: [&str; 10] =
    ["make", "makp", "done", "prev", "exec", "setv", "shim", "bind", "loop", "incl"];

impl Reader {
    pub(super) fn obey(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        if let Some(rule) = self.rules.last_mut() {
            rule.uses_changes |= line.uses_changes;
        }
        match line.command {
            b"prev" => self.prev(cx, line),
            b"make" => self.make(cx, line),
            b"makp" => self.makp(cx, line),
            b"exec" => self.exec(cx, line),
            b"done" if self.is_in_loop() => self.end_pass(cx, line),
            b"done" => self.done(cx, line),
            b"setv" => self.setv(cx, line),
            b"shim" => Ok(self.shim.push_line(line.operand, line.stable_operand)?),
            b"bind" => self.bind(cx, line),
            b"loop" => self.begin_loop(cx, line),
            b"incl" => self.incl(cx, line),
            b"" | b"note" => Ok(()),
            b"info" | b"meta" if self.level.is_legacy() => {
                analysis::deprecate(cx, line.place, || Problem::Deprecated(line.command.into()));
                Ok(())
            }
            command => Err(unknown_command(command).into()),
        }
    }

    pub(super) fn update_level(&mut self, cx: &mut Context<'_>, place: Place) {
        let Some(value) = self.variables.value(b"MAMAKE_STRICT") else { return };
        self.level = Level::parse(value).unwrap_or_else(|nearest| {
            cx.warn(place, &Problem::BadLevel(value.into(), nearest.number()));
            nearest
        });
    }

    fn setv(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = line.argument;
        if name.is_empty() || self.bindings.iter().any(|binding| *binding.name == *name) {
            return Ok(());
        }
        let unquote = |value| if self.level.is_loose() { without_quotes(value) } else { value };
        let (value, stable) = (unquote(line.operand), line.stable_operand.map(unquote));
        let is_new = self.variables.value(name).is_none();
        self.variables.define_varying(name, value, stable);
        match name {
            b"MAMAKE_STRICT" if is_new => self.update_level(cx, line.place),
            b"CC" if self.probe != Probe::Done => self.probe_compiler(cx, line.place)?,
            _ => {}
        }
        if is_new && cx.options.debug_level > 0 {
            cx.workspace().debug(2, format_args!("setv: {} {}", name.as_bstr(), value.as_bstr()));
        }
        Ok(())
    }

    fn exec(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        self.shim.make_ready();
        let mentions = self.own_mentions().len();
        let Some(rule) = self.rules.last_mut() else {
            cx.warn(line.place, &Problem::ExecOutsideRule);
            return Ok(());
        };
        if rule.kind == Kind::Skipped {
            return Ok(());
        }
        let id = *rule.recipe.get_or_insert_with(|| {
            cx.graph[rule.step].flags.insert(Flags::ACTION);
            self.viewpath.mark_generated(cx, rule.step, self.actions_so_far);
            self.recipes.add()
        });
        let recipe = &mut self.recipes[id];
        recipe.holes.extend(line.deferred.iter().map(|source| Hole {
            source: source.clone(),
            place: cx.sources.keep(line.place),
            defined: self.variables.len(),
            loops: self.bindings.clone(),
            mentions,
        }));
        Ok(recipe.code.push_line(line.operand, line.stable_operand)?)
    }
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
