//! A target's commands as one script for `sh`, which is what a trace, the cache and an export need.
//!
//! The script echoes nothing, so that it is the same whatever is silent and wherever the output goes.

use super::action::Line;
use crate::Make;
use crate::expand::needs_shell;
use crate::graph::{Attributes, NodeId};
use crate::report::Outcome;
use crate::text::{Bytes, fields};
use crate::variables::Scope;
use alloc::{collections::BTreeMap, vec::Vec};
use bstr::ByteSlice;
use mamake_core::Assignment;
use mamake_core::frontend::{Exports, WholeScript, is_built_in, is_variable_name, push_word};

/// Whether a line surely does the same in a shell of its own as in one that it shares with other lines.
fn is_stateless(line: &[u8]) -> bool {
    const HARMLESS: [&[u8]; 7] = [b":", b"echo", b"false", b"printf", b"pwd", b"test", b"true"];
    let is_harmless = |word: &[u8]| {
        let is_plain =
            word.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_./+-:[".contains(byte));
        is_plain && (!is_built_in(word) || HARMLESS.contains(&word))
    };
    let line = line.replace("&&", ";").replace(">&", ">");
    // A function, a job in the background, and an expansion that assigns or reads what another line left.
    !["(", "&", "${", "$?", "$!", "$_", "printf -v"].iter().any(|it| line.contains_str(it))
        && line
            .split(|byte| b";|\n".contains(byte))
            .all(|it| fields(it).next().is_none_or(is_harmless))
}

impl Make<'_> {
    /// `None` if the commands are not to run.
    pub(super) fn whole_script(&mut self, id: NodeId) -> Outcome<Option<WholeScript>> {
        if self.only_touches(id) {
            return Ok(None);
        }
        self.open_action(id)?;
        let mut lines = Vec::new();
        while let Some(line) = self.next_line(id)? {
            lines.push(line);
        }
        let is_echoed = lines.iter().any(|line| self.is_echoed(id, line));
        if self.options.task.is_none() && !self.options.quiet && is_echoed {
            self.announce_job(id)?;
            lines
                .iter()
                .filter(|line| self.is_echoed(id, line))
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|line| self.echo(id, &line.text));
        }
        let own = self.refresh_exports(Scope::Target(id))?;
        let setup = self.setup_for(id, &own);
        self.surround(own);
        let shares_shell = self.progress.is_in_jobs_mode;
        let body = self.write_lines(id, &lines, shares_shell);
        let can_tell = shares_shell && !lines.iter().all(|line| is_stateless(&line.text));
        let signature = Some(self.write_lines(id, &lines, can_tell));
        let is_heard = (self.progress.is_in_jobs_mode || self.action(id).meta_file.is_some())
            && !self.options.quiet;
        Ok(Some(WholeScript { setup, body, signature, is_echoed, is_heard }))
    }

    pub(super) fn exports(&mut self, id: NodeId) -> Outcome<Exports> {
        self.set_source_lists(id);
        let own = self.refresh_exports(Scope::Target(id))?;
        let changes = self.changed_variables(&own).into_iter();
        Ok(changes.map(|(name, value)| (name.into(), value.map(Vec::from))).collect())
    }

    /// Under `-j` the lines of a target share one shell. Otherwise each has its own.
    fn write_lines(&self, id: NodeId, lines: &[Line], shares_shell: bool) -> Bytes {
        let write = |line| self.write_line(id, line, lines.len() == 1, shares_shell);
        if lines.is_empty() { cat![":"] } else { bstr::join("\n", lines.iter().map(write)) }
    }

    fn write_line(&self, id: NodeId, line: &Line, is_alone: bool, shares_shell: bool) -> Bytes {
        let is_ignored = line.ignores_failure || self.ignores_failures(id);
        let mut text = line.text.clone();
        if !self.shell.is_standard() {
            let words = self.shell.flags_for_command(!is_ignored, false);
            text.clear();
            for word in
                [&self.shell.path].into_iter().chain(&words).chain([&cat!["-c"], &line.text])
            {
                text.extend((!text.is_empty()).then_some(b' '));
                push_word(&mut text, word);
            }
        }
        // A comment alone would leave the brackets empty.
        let filler = if text.starts_with(b"#") { ":; " } else { "" };
        let text = match shares_shell {
            _ if is_alone && !is_ignored => return text,
            _ if !needs_shell(&text) && !fields(&text).next().is_some_and(is_built_in) => text,
            true => cat!["{ ", filler, text, "\n}"],
            false => cat!["( ", filler, text, "\n)"],
        };
        cat![text, if is_ignored { " || :" } else { " || exit" }]
    }

    /// How the environment of a target's commands differs from that which the run began with.
    fn changed_variables<'v>(
        &'v self,
        own: &'v [Assignment],
    ) -> BTreeMap<&'v [u8], Option<&'v [u8]>> {
        let mut changes: BTreeMap<&[u8], Option<&[u8]>> =
            self.options.environment.iter().map(|(name, _)| (&name[..], None)).collect();
        let shared = self.variables.environment.iter().map(|(name, value)| (&name[..], &value[..]));
        changes.extend(
            shared
                .chain(own.iter().map(|(name, value)| (&name[..], &value[..])))
                .map(|(name, value)| (name, Some(value))),
        );
        for (name, value) in &self.options.environment {
            if changes.get(&name[..]) == Some(&Some(&value[..])) {
                changes.remove(&name[..]);
            }
        }
        changes.remove(&b"PWD"[..]);
        changes
    }

    /// Lines that make those changes.
    fn setup_for(&self, id: NodeId, own: &[Assignment]) -> Bytes {
        let mut changes = self.changed_variables(own);
        if !self.graph[id].has(Attributes::MAKE | Attributes::SUBMAKE) {
            changes.retain(|name, _| !matches!(*name, b"MAKEFLAGS" | b"MAKELEVEL"));
        }
        let mut setup = Bytes::new();
        for (name, value) in changes.into_iter().filter(|(name, _)| is_variable_name(name)) {
            match value {
                Some(value) => {
                    setup.extend(cat!["export ", name, "="]);
                    push_word(&mut setup, value);
                }
                None => setup.extend(cat!["unset ", name]),
            }
            setup.push(b'\n');
        }
        setup
    }

    /// The commands as the engine's records have them. Meta mode compares them itself.
    pub(super) fn identity(&mut self, id: NodeId) -> Outcome<Bytes> {
        Ok(if self.progress.meta.is_on {
            Bytes::new()
        } else {
            self.comparable_commands(id)?.join(&b'\n')
        })
    }

    /// The expanded commands, without those that differ from run to run by their nature.
    pub(super) fn comparable_commands(&mut self, id: NodeId) -> Outcome<Vec<Bytes>> {
        self.set_source_lists(id);
        let comparable = |make: &mut Self, command: &[u8]| {
            let text = command.replace("$$", "");
            let names_changes =
                [".OODATE", "$?", "${?", "$(?"].iter().any(|name| text.contains_str(name));
            match names_changes || make.graph[id].has(Attributes::NO_META_COMPARISON) {
                true => Ok(Bytes::new()),
                false => make.expand_command(id, command),
            }
        };
        self.graph[id].commands.clone().iter().map(|command| comparable(self, command)).collect()
    }
}
