//! The dirty check: whether a target is out of date, and what to do about one that has no rule.

use super::RunState;
use super::commands::CommandRunner;
use super::compare_times::{compare_times, explain, timed_sources};
use super::target_file::{mark_made, modified_time, touch};
use crate::files::seconds;
use crate::infer::GraphEditor;
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome, Reporter};
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, NodeId, NodeState};
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_core::host::{Stat, Time};
use mamake_dialect::text::{Name, base_name};

#[derive(Clone, Copy)]
pub enum DirtyStatus {
    /// Up to date, or made without a command.
    Clean,
    /// Out of date, with commands to run.
    Dirty,
    /// Missing, with no way to make it.
    Failed,
}

pub struct DirtyCheck<'d, 'a> {
    pub editor: &'d mut GraphEditor<'a>,
    pub run: &'d mut RunState,
}

impl DirtyCheck<'_, '_> {
    /// Decides whether a target is out of date, once its sources have all succeeded. `known_stat` is a fresh stat
    /// of the target's file, if the engine has one.
    pub fn check(&mut self, id: NodeId, known_stat: Option<Option<Stat>>) -> Outcome<DirtyStatus> {
        if self.editor[id].has(Attributes::MADE) {
            for source in self.editor[id].real_sources().collect::<Vec<_>>() {
                self.editor.locate_file(source);
                self.editor[source].time =
                    self.editor[source].time.or_else(|| self.time_of(source, None));
            }
        }
        let time = self.time_of(id, known_stat).or_else(|| self.search_again(id));
        self.editor[id].time = time.or_else(|| self.time_in_archives(id));
        if self.editor[id].has(Attributes::ARCHIVE) {
            let (name, time) = (self.editor[id].name.clone(), self.editor[id].time);
            self.editor.report().debug(DebugFlags::ARCHIVES, || match time {
                Some(time) => cat!["Member ", name, " has the date ", seconds(time)],
                None => cat!["Member ", name, " is missing, or has no date"],
            });
        }
        let is_out_of_date = compare_times(&self.editor.rules.graph, id).is_some()
            || self.run.meta.is_out_of_date(self.editor, id)?;
        let graph = &self.editor.rules.graph;
        Reporter::new(&mut self.editor.io, self.editor.variables, graph).debug(
            DebugFlags::MAKING,
            || match is_out_of_date {
                true => cat![
                    "Examining ",
                    graph[id].name,
                    ": out of date: ",
                    explain(graph, &self.run.meta, id)
                ],
                false => cat!["Examining ", graph[id].name, ": up to date"],
            },
        );
        if !is_out_of_date {
            self.editor[id].state = NodeState::UpToDate;
            if self.editor[id].has(Attributes::ARCHIVE) {
                // For its parents, a member is as old as its date in seconds allows.
                self.editor[id].time = self.editor[id].time.map(|time| Time::new(seconds(time), 0));
            }
            if self.editor[id].has(Attributes::JOIN) {
                self.editor[id].time = timed_sources(&self.editor.rules.graph, id)
                    .filter_map(|it| self.editor[it].time)
                    .max();
            }
            return Ok(DirtyStatus::Clean);
        }
        if self.editor.settings.is_query {
            return Err(Halt::Exit(1));
        }
        if !self.editor[id].is_makeable()
            && !apply_default_rule(self.editor, id)?
            && self.editor[id].time.is_none()
            && !self.report_missing(id)?
        {
            self.editor[id].state = NodeState::Failed;
            return Ok(DirtyStatus::Failed);
        }
        if !self.editor[id].commands.is_empty() {
            return Ok(DirtyStatus::Dirty);
        }
        if self.editor.settings.only_touches(&self.editor[id]) {
            touch(&mut self.editor.expander(), &mut self.run.archives, id);
        }
        mark_made(self.editor, &mut self.run.archives, &self.run.meta, id);
        Ok(DirtyStatus::Clean)
    }

    fn time_of(&mut self, id: NodeId, known_stat: Option<Option<Stat>>) -> Option<Time> {
        modified_time(
            &mut self.editor.io,
            &mut self.run.archives,
            &self.editor.rules.graph[id],
            known_stat,
        )
    }

    /// Looks for a missing file again, since an earlier command may have put it in a directory of `.PATH`.
    fn search_again(&mut self, id: NodeId) -> Option<Time> {
        self.editor.locate_file(id);
        let (name, node) = (self.editor[id].name.clone(), &self.editor[id]);
        if node.found_at.is_none()
            && node.has(Attributes::FROM_DEPEND_FILE)
            && !self.editor[id].is_makeable()
        {
            let path = self
                .editor
                .search()
                .find_file_for(base_name(&name))
                .filter(|_| name.contains(&b'/'))?;
            self.print_stale_entry(id, &cat![", found ", path]);
            self.editor[id].found_at = Some(Name::from(path));
        }
        self.editor[id].found_at.is_some().then(|| self.time_of(id, None))?
    }

    /// The file of a member is often removed once it is in its archive.
    fn time_in_archives(&mut self, id: NodeId) -> Option<Time> {
        let archives = self.editor.rules.graph.archives_of.get(&id)?.clone();
        archives.into_iter().map(|archive| self.time_of(archive, None)).min()?
    }

    /// Reports that a missing file has no rule. Returns whether the build can do without the file.
    fn report_missing(&mut self, id: NodeId) -> Outcome<bool> {
        let node = &self.editor[id];
        let message = cat!["don't know how to make ", node.name];
        if node.has(Attributes::SPECIAL) {
            return Ok(true);
        }
        if node.has(Attributes::FROM_DEPEND_FILE) {
            let file = self.editor.io.makefiles.name(node.place.file);
            if !(CommandRunner { editor: self.editor, run: self.run }).run_stale_target(&file)? {
                self.print_stale_entry(id, b"");
            }
            return Ok(true);
        }
        let is_optional = node.has(Attributes::OPTIONAL);
        if !is_optional && !self.editor.settings.keeps_going {
            self.run.failures.note(id, 2);
            return Err(self.editor.report().fatal(&cat![message, ". Stop"]));
        }
        self.editor
            .report()
            .print_named(&cat![message, if is_optional { " (ignored)" } else { " (continuing)" }]);
        if !is_optional && self.editor.settings.is_running_jobs {
            return Err(Halt::Stop(2, "\n"));
        }
        Ok(is_optional)
    }

    fn print_stale_entry(&mut self, id: NodeId, end: &[u8]) {
        let file = self
            .editor
            .expander()
            .expand_variable(".MAKE.DEPENDFILE", Scope::Global)
            .unwrap_or_default();
        let node = &self.editor[id];
        let place = cat![self.editor.io.makefiles.name(node.place.file), ", ", node.place.line];
        let line = cat![place, ": ignoring stale ", file, " for ", node.name, end];
        self.editor.report().print_named(&line);
    }
}

/// Whether a node may have commands to run. It gets those of `.DEFAULT` only once its file proves missing,
/// but an export has to decide now.
pub fn may_have_commands(
    editor: &mut GraphEditor<'_>,
    id: NodeId,
    decides_now: bool,
) -> Outcome<bool> {
    if editor[id].is_makeable() || default_rule(&editor.rules.graph).is_none() {
        return Ok(!editor[id].commands.is_empty() && !editor[id].has(Attributes::MACRO));
    }
    let is_missing = editor.io.files().stat(editor.rules.graph[id].path()).is_none();
    if is_missing && decides_now {
        apply_default_rule(editor, id)?;
    }
    Ok(is_missing || !decides_now)
}

fn apply_default_rule(editor: &mut GraphEditor<'_>, id: NodeId) -> Outcome<bool> {
    let Some(rule) =
        default_rule(&editor.rules.graph).filter(|_| !editor[id].has(Attributes::SPECIAL))
    else {
        return Ok(false);
    };
    let sources = editor[id].sources.clone();
    editor.inherit(id, rule)?;
    (editor[id].sources, editor[id].implied_source) = (sources, Some(id));
    Ok(true)
}

fn default_rule(graph: &Graph) -> Option<NodeId> {
    graph.default_rule.filter(|&rule| !graph[rule].commands.is_empty())
}
