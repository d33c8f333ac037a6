//! A recipe that is under way. It says which program to start next, and the engine starts that.

use super::commands::{Command, Commands, Prefix, expand_recipe, recursive_lines};
use super::{script, targets};
use crate::options::makeflags::shuffle_name;
use crate::options::{DebugFlags, OutputSync, Pretence};
use crate::report::{
    self, Outcome, Stop, debug, enter_directory, print, show_held, signal_text, warn,
};
use crate::rules::{FileId, Flags, Recipe};
use crate::search::times::Mtime;
use crate::shell::{self, NOT_STARTED, is_for_shell, prepare_host, report_start_error};
use crate::state::Context;
use crate::text::split_member;
use crate::update::messages::report_unread;
use crate::update::{Ending, note_remade, reasons};
use crate::variables::environment::environment;
use crate::variables::scope::{Scope, within};
use alloc::{rc::Rc, vec::Vec};
use mamake_core::frontend::{ScriptParts, xtrace};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, HostError, Signal, Status};
use mamake_core::{ActionId, Assignment, Event};
use mamake_dialect::text::fields;

pub enum Next {
    Run(Launch),
    End(Ending),
}

/// Where the echo of commands goes.
#[derive(Clone, Copy)]
pub enum Echo {
    Terminal,
    /// A status line shows the action, and takes all its output.
    Action(ActionId),
    /// A status line is in the way.
    Nowhere,
}

pub struct Job {
    pub file: FileId,
    recipe: Rc<Recipe>,
    /// `None` until the recipe is expanded.
    commands: Option<Rc<Commands>>,
    /// How many commands have been begun.
    begun: usize,
    is_script: bool,
    /// Whether the present command has gone to the shell after all.
    has_fallen_back: bool,
    environment: Option<Rc<[Assignment]>>,
    pretence: Pretence,
    /// The files that the recipe makes, with their times before it.
    outputs: Vec<(FileId, Mtime)>,
    held: Vec<Event>,
    pub echo: Echo,
    /// Whether a failure passes in silence.
    pub is_optional: bool,
    /// The index of the makefile that the target is made for.
    pub makefile: Option<usize>,
    pub has_run_commands: bool,
}

impl Job {
    pub fn new(cx: &Context<'_>, file: FileId, recipe: Rc<Recipe>) -> Self {
        let is_real = cx.settings.is_remaking_makefiles && !cx.rules[file].has(Flags::GOAL);
        Self {
            file,
            recipe,
            commands: None,
            begun: 0,
            is_script: false,
            has_fallen_back: false,
            environment: None,
            pretence: if is_real { Pretence::default() } else { cx.settings.pretence },
            outputs: Vec::new(),
            held: Vec::new(),
            echo: Echo::Terminal,
            is_optional: false,
            makefile: None,
            has_run_commands: false,
        }
    }

    pub fn has_begun(&self) -> bool {
        self.commands.is_some()
    }

    /// Does some work with its messages among the job's output, which `-O` holds back.
    pub fn holding<T>(
        &mut self,
        cx: &mut Context<'_>,
        work: impl FnOnce(&mut Self, &mut Context<'_>) -> T,
    ) -> T {
        if !cx.settings.holds_output() {
            return work(self, cx);
        }
        let outer = cx.output.held.replace(core::mem::take(&mut self.held));
        let result = work(self, cx);
        self.held = core::mem::replace(&mut cx.output.held, outer).unwrap_or_default();
        result
    }

    /// Shows the output that has been held back so far.
    pub fn flush(&mut self, cx: &mut Context<'_>) {
        let held = cx.output.held.as_mut().map_or(&mut self.held, |held| held);
        let events = core::mem::take(held);
        if cx.settings.holds_output() {
            show_held(cx, events);
        }
    }

    /// Expands the recipe, once.
    pub fn commands(&mut self, cx: &mut Context<'_>) -> Outcome<Rc<Commands>> {
        if let Some(commands) = &self.commands {
            return Ok(commands.clone());
        }
        let file = self.file;
        if cx.settings.debug.contains(DebugFlags::WHY) {
            let place = self.recipe.place.map_or(cat!["<builtin>"], |it| cx.makefiles.describe(it));
            print(
                cx,
                &cat![
                    place,
                    ": update target '",
                    cx.rules[file].name,
                    "' due to: ",
                    reasons(cx, file)
                ],
            );
        }
        cx.rules[file].found = None;
        self.outputs = targets::note_times(cx, file);
        let is_only_touched = self.pretence.touches && recursive_lines(&self.recipe) == 0;
        let empty = Recipe { lines: Vec::new(), place: None };
        cx.variables.is_in_recipe = true;
        let commands = expand_recipe(cx, file, if is_only_touched { &empty } else { &self.recipe });
        cx.variables.is_in_recipe = false;
        Ok(self.commands.insert(Rc::new(commands?)).clone())
    }

    fn starts_program(&self, commands: &Commands, command: &Command) -> bool {
        (!self.pretence.is_any() || command.prefix.contains(Prefix::RECURSIVE))
            && !commands.shell.is_idle(&command.text)
    }

    /// Whether the job needs the engine at all.
    pub fn starts_programs(&mut self, cx: &mut Context<'_>) -> Outcome<bool> {
        let commands = self.commands(cx)?;
        Ok(commands.all.iter().any(|it| self.starts_program(&commands, it)))
    }

    pub fn environment(&mut self, cx: &mut Context<'_>) -> Outcome<Rc<[Assignment]>> {
        if let Some(known) = &self.environment {
            return Ok(known.clone());
        }
        let scope = Scope::of_target(cx, self.file)?;
        Ok(self.environment.insert(within(cx, scope, environment)?.into()).clone())
    }

    fn echo(&mut self, cx: &mut Context<'_>, Command { text, prefix, .. }: &Command) {
        self.has_run_commands = true;
        let is_forced = self.pretence.prints || cx.settings.debug.contains(DebugFlags::PRINT);
        match self.echo {
            _ if cx.process.is_analysis || (prefix.contains(Prefix::SILENT) && !is_forced) => {}
            Echo::Terminal => print(cx, text),
            Echo::Action(action) => {
                let line = cat![xtrace::MARK, bstr::join(" ", fields(text)), "\n"];
                cx.listener.report(Event::Output(action, line));
            }
            Echo::Nowhere => {}
        }
    }

    /// Echoes all the commands, for the engine to run as one script.
    pub fn script(&mut self, cx: &mut Context<'_>) -> Outcome<ScriptParts> {
        let (commands, environment) = (self.commands(cx)?, self.environment(cx)?);
        commands.all.iter().for_each(|command| self.echo(cx, command));
        (self.is_script, self.begun) = (true, commands.all.len().min(1));
        prepare_host(cx, &environment);
        let wants_output = cx.settings.holds_output();
        if !wants_output && !cx.process.is_analysis {
            enter_directory(cx);
        }
        let is_shown = matches!(self.echo, Echo::Terminal) && !cx.process.is_analysis;
        for Command { text, .. } in commands.all.iter().filter(|it| is_shown && it.shows_progress())
        {
            let launch = shell::launch(commands.shell.arguments(text, false), Capture::Nothing);
            if let Err(HostError::Interrupted(signal)) =
                cx.system().and_then(|it| it.run_program(launch))
            {
                return Err(Stop::Interrupted(signal));
            }
        }
        Ok(script::write(cx, &commands, &environment, wants_output))
    }

    pub fn next(&mut self, cx: &mut Context<'_>) -> Outcome<Next> {
        let commands = self.commands(cx)?;
        while let Some(command) = commands.all.get(self.begun).filter(|_| !self.is_script) {
            self.begun += 1;
            let is_recursive = command.prefix.contains(Prefix::RECURSIVE);
            if self.pretence.questions && !is_recursive {
                return self.end(cx, Ending::Outdated);
            }
            if self.pretence.touches && !is_recursive {
                continue;
            }
            self.echo(cx, command);
            if self.starts_program(&commands, command) {
                let is_ignored = command.prefix.contains(Prefix::IGNORES_FAILURE);
                let arguments = match cx.rules.modes.has_one_shell {
                    true => commands.shell.shell_arguments(&command.text, is_ignored),
                    false => commands.shell.arguments(&command.text, is_ignored),
                };
                return self.launch(cx, arguments, is_recursive);
            }
        }
        self.end(cx, Ending::Done)
    }

    fn launch(
        &mut self,
        cx: &mut Context<'_>,
        arguments: Vec<Vec<u8>>,
        is_recursive: bool,
    ) -> Outcome<Next> {
        let environment = self.environment(cx)?;
        prepare_host(cx, &environment);
        debug(cx, DebugFlags::JOBS, |cx| {
            cat!["Putting child (", cx.rules[self.file].name, ") on the chain."]
        });
        let is_held = cx.settings.holds_output()
            && (!is_recursive || cx.settings.output_sync == Some(OutputSync::Recurse));
        if !is_held {
            self.flush(cx);
        }
        if !cx.settings.holds_output() {
            enter_directory(cx);
        }
        let is_captured = is_held || matches!(self.echo, Echo::Action(_));
        Ok(Next::Run(shell::launch(
            arguments,
            if is_captured { Capture::Both } else { Capture::Nothing },
        )))
    }

    pub fn on_start_error(&mut self, cx: &mut Context<'_>, error: HostError) -> Outcome<Next> {
        if let HostError::Interrupted(signal) = error {
            return Err(Stop::Interrupted(signal));
        }
        let commands = self.commands(cx)?;
        let Command { text, prefix, .. } = &commands.all[self.begun - 1];
        let in_shell =
            commands.shell.shell_arguments(text, prefix.contains(Prefix::IGNORES_FAILURE));
        let direct = commands.shell.direct_arguments(text);
        if direct.is_some()
            && is_for_shell(&error)
            && !core::mem::replace(&mut self.has_fallen_back, true)
        {
            return self.launch(cx, in_shell, prefix.contains(Prefix::RECURSIVE));
        }
        report_start_error(cx, &direct.unwrap_or(in_shell)[0], &error);
        self.on_exit(cx, NOT_STARTED)
    }

    pub fn on_exit(&mut self, cx: &mut Context<'_>, status: Status) -> Outcome<Next> {
        cx.directories.invalidate();
        self.has_fallen_back = false;
        let commands = self.commands(cx)?;
        let prefix =
            commands.all.get(self.begun.wrapping_sub(1)).map_or(Prefix::empty(), |it| it.prefix);
        if status == Status::Exited(1)
            && self.pretence.questions
            && prefix.contains(Prefix::RECURSIVE)
        {
            return self.end(cx, Ending::Outdated);
        }
        if status != Status::SUCCESS {
            // A script has dealt with the failures that are to be ignored.
            let is_ignored = prefix.contains(Prefix::IGNORES_FAILURE) && !self.is_script;
            self.report_failure(cx, status, is_ignored);
            if !is_ignored {
                if cx.rules.modes.deletes_on_error || matches!(status, Status::Signalled(_)) {
                    targets::delete_changed(cx, self.file, &self.outputs);
                }
                return self.end(cx, Ending::RecipeFailed);
            }
        }
        if cx.settings.output_sync == Some(OutputSync::Line) {
            self.flush(cx);
        }
        self.next(cx)
    }

    /// Cleans up after a signal has stopped the job.
    pub fn on_stopped(&mut self, cx: &mut Context<'_>, signal: Signal) {
        targets::delete_changed(cx, self.file, &self.outputs);
        self.is_optional = false;
        self.report_failure(cx, Status::Signalled(signal), false);
    }

    fn report_failure(&mut self, cx: &mut Context<'_>, status: Status, is_ignored: bool) {
        let is_silent = cx.settings.is_silent.is_on() || cx.rules.modes.is_silent;
        if self.is_optional || (is_ignored && is_silent) {
            return;
        }
        let command = self.commands.as_ref().and_then(|it| it.all.get(self.begun.wrapping_sub(1)));
        let place = command
            .and_then(|it| it.place)
            .map_or(cat!["<builtin>"], |it| cx.makefiles.describe(it));
        let cause = match status {
            Status::Exited(code) => cat!["Error ", u32::from(code)],
            Status::Signalled(signal) => signal_text(signal),
        };
        let order =
            cx.settings.shuffle.map(|it| cat![" shuffle=", shuffle_name(it)]).unwrap_or_default();
        let message = cat!["[", place, ": ", cx.rules[self.file].name, "] ", cause];
        report_unread(cx, self.makefile);
        match is_ignored {
            true => warn(cx, None, &cat![message, " (ignored)", order]),
            false => report::error(cx, &cat![message, order]),
        }
    }

    fn end(&mut self, cx: &mut Context<'_>, mut ending: Ending) -> Outcome<Next> {
        let is_touched =
            self.pretence.touches && recursive_lines(&self.recipe) < self.recipe.lines.len();
        if is_touched && ending == Ending::Done && !cx.rules[self.file].has(Flags::PHONY) {
            self.has_run_commands = true;
            if !targets::touch(cx, self.file, self.pretence.prints) {
                ending = Ending::RecipeFailed;
            }
        }
        let is_pretended =
            self.pretence.is_any() && (is_touched || !self.commands(cx)?.is_all_recursive);
        if ending == Ending::Done && !is_pretended && self.has_run_commands {
            targets::warn_of_missing_peers(cx, &self.outputs, self.recipe.place);
        }
        // An empty recipe for a member leaves the work to the archive's own, which must see the member as new.
        let is_left = !self.has_run_commands && split_member(&cx.rules[self.file].name).is_some();
        note_remade(cx, self.file, is_pretended || is_left);
        if ending == Ending::Done && !cx.settings.is_remaking_makefiles {
            debug(cx, DebugFlags::BASIC, |cx| {
                cat!["Successfully remade target file '", cx.rules[self.file].name, "'."]
            });
        }
        self.flush(cx);
        Ok(Next::End(ending))
    }
}
