//! Expands the lines of a recipe into commands.

use crate::expand::effects::{self, Effects};
use crate::expand::template::expand_template;
use crate::read::makefiles::Place;
use crate::report::Outcome;
use crate::rules::{FileId, Flags, Recipe};
use crate::shell::{Shell, is_empty};
use crate::state::Context;
use crate::text::{skip_reference, trailing_backslashes};
use crate::variables::scope::{Scope, within};
use alloc::{borrow::Cow, vec::Vec};
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, is_blank, is_space, trim_start};
use memchr::{memchr, memchr_iter};

bitflags::bitflags! {
    /// What `@`, `-` and `+` say.
    #[derive(Clone, Copy)]
    pub struct Prefix: u8 {
        const SILENT = 1;
        const IGNORES_FAILURE = 1 << 1;
        /// The command may be a make, and so runs under `-n`, `-q` and `-t` too.
        const RECURSIVE = 1 << 2;
    }
}

pub struct Command {
    pub text: Bytes,
    pub prefix: Prefix,
    pub place: Option<Place>,
}

impl Command {
    /// Whether this is the line with which CMake shows a percentage. That counts files in a directory which each
    /// build fills anew, so a recipe that was traced with it would never be up to date.
    pub fn shows_progress(&self) -> bool {
        let is_alone = self.text.find_byteset(";&|<>`\n").is_none();
        is_alone
            && self.text.contains_str(" -E cmake_echo_color ")
            && self.text.contains_str(" --progress-dir=")
    }
}

pub struct Commands {
    /// Without the empty ones.
    pub all: Vec<Command>,
    pub shell: Shell,
    /// Whether every line is recursive, even one that is empty.
    pub is_all_recursive: bool,
}

fn split_prefix(mut text: &[u8]) -> (Prefix, &[u8]) {
    let mut prefix = Prefix::empty();
    while let Some((&first, rest)) = text.split_first() {
        match first {
            b'@' => prefix |= Prefix::SILENT,
            b'-' => prefix |= Prefix::IGNORES_FAILURE,
            b'+' => prefix |= Prefix::RECURSIVE,
            _ if is_blank(first) => {}
            _ => break,
        }
        text = rest;
    }
    (prefix, text)
}

/// What a line says before it is expanded, which holds for all the commands that come of it.
fn prefix_of_line(line: &[u8]) -> Prefix {
    let names_make = line.contains_str("$(MAKE)") || line.contains_str("${MAKE}");
    split_prefix(line).0 | if names_make { Prefix::RECURSIVE } else { Prefix::empty() }
}

pub fn recursive_lines(recipe: &Recipe) -> usize {
    recipe.lines.iter().filter(|line| prefix_of_line(line).contains(Prefix::RECURSIVE)).count()
}

/// A continued line goes to the shell as it is, except inside a reference.
fn join_inside_references(line: &[u8]) -> Cow<'_, [u8]> {
    if memchr(b'\n', line).is_none() {
        return line.into();
    }
    let (mut joined, mut rest) = (Bytes::new(), line);
    while let Some(dollar) = memchr(b'$', rest) {
        let (before, after) = rest.split_at(skip_reference(rest, dollar));
        joined.extend_from_slice(&before[..dollar]);
        for (index, part) in before[dollar..].split_str("\\\n").enumerate() {
            while index > 0 && joined.pop_if(|last| is_space(*last)).is_some() {}
            joined.extend((index > 0).then_some(b' '));
            joined.extend_from_slice(if index > 0 { trim_start(part) } else { part });
        }
        rest = after;
    }
    joined.extend_from_slice(rest);
    joined.into()
}

/// Splits at the newlines that no backslash quotes.
fn split_commands(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends =
        memchr_iter(b'\n', text).filter(|&at| trailing_backslashes(&text[..at]).is_multiple_of(2));
    ends.chain([text.len()])
        .scan(0, |start, end| Some(&text[core::mem::replace(start, end + 1)..end]))
}

pub fn expand_recipe(cx: &mut Context<'_>, target: FileId, recipe: &Recipe) -> Outcome<Commands> {
    let (scope, line) = (Scope::of_target(cx, target)?, cx.expansion.line);
    cx.expansion.effects = (cx.process.is_analysis && !cx.expansion.is_pure).then(Effects::default);
    let commands = within(cx, scope, |cx| expand_lines(cx, target, recipe));
    cx.expansion.line = line;
    let Effects { writes, has_shell, .. } = cx.expansion.effects.take().unwrap_or_default();
    let mut commands = commands?;
    if has_shell && cx.process.is_export {
        effects::warn_of_early_shell(cx, target);
    }
    // A build writes these files while it expands the recipe, and so before any command runs.
    if let Some(templates) = &mut cx.expansion.templates {
        templates.commands.splice(..0, writes.iter().cloned().map(Into::into));
    }
    let command = |text| Command { text, prefix: Prefix::SILENT, place: recipe.place };
    commands.all.splice(..0, writes.into_iter().map(command));
    Ok(commands)
}

fn expand_lines(cx: &mut Context<'_>, target: FileId, recipe: &Recipe) -> Outcome<Commands> {
    let (file, modes) = (&cx.rules[target], &cx.rules.modes);
    let mut of_target = Prefix::empty();
    of_target.set(
        Prefix::SILENT,
        file.has(Flags::SILENT) || modes.is_silent || cx.settings.is_silent.is_on(),
    );
    of_target.set(
        Prefix::IGNORES_FAILURE,
        file.has(Flags::IGNORES_ERRORS) || modes.ignores_errors || cx.settings.ignores_errors,
    );
    let (has_one_shell, is_pure) = (modes.has_one_shell, cx.expansion.is_pure);
    let is_recursive = cx.expansion.effects.is_some() && recursive_lines(recipe) > 0;
    let whole = has_one_shell.then(|| [recipe.lines.join(&b'\n')]);
    let (mut all, mut is_all_recursive) = (Vec::new(), true);
    for (offset, line) in (0..).zip(whole.as_ref().map_or(&recipe.lines[..], |it| it)) {
        let place =
            recipe.place.map(|first| Place { line: first.line.saturating_add(offset), ..first });
        cx.expansion.line = place;
        let joined = join_inside_references(line);
        effects::begin_line(cx, &joined, is_recursive)?;
        let template = expand_template(cx, &joined)?;
        let expanded = &template.text[..];
        // A `+` that an expansion puts first counts for the whole line too.
        let of_line =
            of_target | prefix_of_line(line) | (split_prefix(expanded).0 & Prefix::RECURSIVE);
        is_all_recursive &= of_line.contains(Prefix::RECURSIVE);
        let pieces: Vec<&[u8]> =
            if has_one_shell { [expanded].into() } else { split_commands(expanded).collect() };
        for (prefix, text) in
            pieces.into_iter().map(split_prefix).filter(|(_, text)| !is_empty(text))
        {
            if let Some(templates) = cx.state.expansion.templates.as_mut().filter(|_| !is_pure) {
                let start = text.as_ptr().addr() - expanded.as_ptr().addr();
                templates.commands.push(template.slice(start, start + text.len()));
            }
            all.push(Command { text: text.into(), prefix: prefix | of_line, place });
        }
    }
    cx.expansion.effects.iter_mut().for_each(|effects| effects.skips_shell = false);
    let shell = Shell::current(cx)?;
    if has_one_shell && shell.is_bourne() {
        for Command { text, .. } in &mut all {
            *text = bstr::join("\n", split_commands(text).map(|line| split_prefix(line).1));
        }
    }
    Ok(Commands { all, shell, is_all_recursive })
}
