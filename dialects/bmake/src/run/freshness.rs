//! Whether a target is out of date, and the local variables that list its sources.

use super::State;
use crate::Make;
use crate::graph::{Attributes, NodeId, Operator};
use crate::report::{Halt, Outcome, cause};
use crate::text::{Bytes, Name, base_name};
use crate::variables::Scope;
use crate::world::seconds;
use hashbrown::HashSet;
use mamake_core::frontend::{Ruling, Tracking, is_backdated};
use mamake_core::host::{Stat, Time};

/// The time of a target that was made and left no file.
const JUST_MADE: Time = Time(i64::MAX);

#[derive(Clone, Copy)]
enum Reason {
    Always,
    Missing,
    Older(NodeId),
    SourceMade,
    NoSources,
}

impl Make<'_> {
    /// Whether there is a rule for it, even an empty one.
    pub(super) fn is_makeable(&self, id: NodeId) -> bool {
        let node = &self.graph[id];
        node.is_target()
            || !node.commands.is_empty()
            || (node.has(Attributes::LIBRARY) && !node.sources.is_empty())
    }

    /// Whether it may have commands to run. Those of `.DEFAULT` are given only once it proves missing, but
    /// an export has to decide now.
    pub(super) fn find_commands(&mut self, id: NodeId, decides_now: bool) -> Outcome<bool> {
        if self.is_makeable(id) || self.default_rule().is_none() {
            return Ok(
                !self.graph[id].commands.is_empty() && !self.graph[id].has(Attributes::MACRO)
            );
        }
        let is_missing = self.stat(&self.graph[id].path().clone()).is_none();
        if is_missing && decides_now {
            self.apply_default_rule(id)?;
        }
        Ok(is_missing || !decides_now)
    }

    fn default_rule(&self) -> Option<NodeId> {
        self.graph.default_rule.filter(|&rule| !self.graph[rule].commands.is_empty())
    }

    fn apply_default_rule(&mut self, id: NodeId) -> Outcome<bool> {
        let Some(rule) = self.default_rule().filter(|_| !self.graph[id].has(Attributes::SPECIAL))
        else {
            return Ok(false);
        };
        let sources = self.graph[id].sources.clone();
        self.inherit(id, rule)?;
        (self.graph[id].sources, self.graph[id].implied_source) = (sources, Some(id));
        Ok(true)
    }

    fn time_of(&mut self, id: NodeId, look: Option<Option<Stat>>) -> Option<Time> {
        let (node, path) = (&self.graph[id], self.graph[id].path().clone());
        if node.has(Attributes::PHONY) {
            return None;
        }
        if node.has(Attributes::ARCHIVE) {
            return self.member_time(&path);
        }
        look.unwrap_or_else(|| self.stat(&path)).map(|stat| stat.modified)
    }

    /// For a file that is not where it was looked for. An earlier command may have put it on a path.
    fn search_again(&mut self, id: NodeId) -> Option<Time> {
        self.locate_file(id);
        let (name, node) = (self.graph[id].name.clone(), &self.graph[id]);
        if node.found_at.is_none()
            && node.has(Attributes::FROM_DEPEND_FILE)
            && !self.is_makeable(id)
        {
            let path = self.find_file_for(base_name(&name)).filter(|_| name.contains(&b'/'))?;
            self.print(cat![self.stale_entry(id), ", found ", path, "\n"]);
            self.graph[id].found_at = Some(Name::from(path));
        }
        self.graph[id].found_at.is_some().then(|| self.time_of(id, None))?
    }

    fn stale_entry(&self, id: NodeId) -> Bytes {
        let (node, file) = (&self.graph[id], self.value_of(".MAKE.DEPENDFILE"));
        let place = cat![self.graph.file_name(node.place.file), ", ", node.place.line];
        cat![self.name(), ": ", place, ": ignoring stale ", file, " for ", node.name]
    }

    /// The sources that count for times, with the rules of `::` sources.
    fn timed_sources(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let sources =
            self.graph[id].real_sources().flat_map(|source| self.graph.with_cohorts(source));
        sources.filter(|&source| !self.graph[source].has(Attributes::EXEC | Attributes::MACRO))
    }

    fn reason(&self, id: NodeId) -> Option<Reason> {
        let node = &self.graph[id];
        let newest = self.timed_sources(id).max_by_key(|&source| self.graph[source].time);
        let newer = newest.filter(|&source| self.graph[source].time > node.time);
        match node.time {
            _ if node.has(Attributes::MACRO) => None,
            _ if node.has(Attributes::JOIN) => self
                .timed_sources(id)
                .any(|it| self.graph[it].state == State::Made)
                .then_some(Reason::SourceMade),
            _ if node.has(Attributes::PHONY | Attributes::EXEC)
                || node.operator == Some(Operator::Always) =>
            {
                Some(Reason::Always)
            }
            // A library that nothing makes is the linker's to find.
            None if node.has(Attributes::LIBRARY) && !node.is_target() => None,
            None if !node.has(Attributes::OPTIONAL) || newer.is_some() => Some(Reason::Missing),
            _ if newest.is_none() && node.operator == Some(Operator::Separate) => {
                Some(Reason::NoSources)
            }
            _ => newer.map(Reason::Older),
        }
    }

    pub(super) fn explain(&self, id: NodeId) -> Bytes {
        match self.reason(id) {
            Some(Reason::Always) => cat!["target is always made"],
            Some(Reason::Missing) => cat!["target not found"],
            Some(Reason::Older(source)) => {
                cat!["target older than source ", self.graph[source].name]
            }
            Some(Reason::SourceMade) => cat!["a source was made"],
            Some(Reason::NoSources) => cat!["a rule with :: has no sources"],
            None => cat!["its meta file is missing, or has other commands"],
        }
    }

    pub(super) fn judge(&mut self, id: NodeId, look: Option<Option<Stat>>) -> Outcome<Ruling> {
        if self.graph[id].has(Attributes::MADE) {
            for source in self.graph[id].real_sources().collect::<alloc::vec::Vec<_>>() {
                self.locate_file(source);
                self.graph[source].time =
                    self.graph[source].time.or_else(|| self.time_of(source, None));
            }
        }
        let time = self.time_of(id, look).or_else(|| self.search_again(id));
        self.graph[id].time = time.or_else(|| self.time_in_archives(id));
        let is_stale = self.reason(id).is_some() || self.is_stale_by_meta_file(id)?;
        self.trace(b'm', |make| match is_stale {
            true => cat!["Examining ", make.graph[id].name, ": out of date: ", make.explain(id)],
            false => cat!["Examining ", make.graph[id].name, ": up to date"],
        });
        if !is_stale {
            self.graph[id].state = State::UpToDate;
            if self.graph[id].has(Attributes::ARCHIVE) {
                // For its parents it is as old as it may be.
                self.graph[id].time = self.graph[id].time.map(|time| Time::new(seconds(time), 0));
            }
            if self.graph[id].has(Attributes::JOIN) {
                self.graph[id].time =
                    self.timed_sources(id).filter_map(|it| self.graph[it].time).max();
            }
            return Ok(Ruling::Fresh);
        }
        if self.settings.only_asks {
            return Err(Halt::Exit(1));
        }
        if !self.is_makeable(id)
            && !self.apply_default_rule(id)?
            && self.graph[id].time.is_none()
            && !self.excuse(id)?
        {
            self.graph[id].state = State::Failed;
            return Ok(Ruling::Failed);
        }
        if !self.graph[id].commands.is_empty() {
            return Ok(Ruling::Stale);
        }
        if self.only_touches(id) {
            self.touch(id);
        }
        self.mark_made(id);
        Ok(Ruling::Fresh)
    }

    /// The file of a member is often removed once it is in its archive.
    fn time_in_archives(&mut self, id: NodeId) -> Option<Time> {
        let archives = self.search.archives_with(id).to_vec();
        archives.into_iter().map(|archive| self.time_of(archive, None)).min()?
    }

    /// Says that a missing file has no rule. Returns whether the build can do without it.
    fn excuse(&mut self, id: NodeId) -> Outcome<bool> {
        let (node, complaint) =
            (&self.graph[id], cat!["don't know how to make ", self.graph[id].name]);
        if node.has(Attributes::SPECIAL) {
            return Ok(true);
        }
        if node.has(Attributes::FROM_DEPEND_FILE) {
            let file = self.graph.file_name(node.place.file);
            if !self.run_stale_target(&file)? {
                self.print(cat![self.stale_entry(id), "\n"]);
            }
            return Ok(true);
        }
        let is_optional = node.has(Attributes::OPTIONAL);
        if !is_optional && !self.settings.keeps_going {
            self.note_failure(id, 2);
            return Err(self.fatal(&cat![complaint, ". Stop"]));
        }
        self.print(cat![
            self.name(),
            ": ",
            complaint,
            if is_optional { " (ignored)\n" } else { " (continuing)\n" }
        ]);
        if !is_optional && self.progress.is_in_jobs_mode {
            return Err(Halt::Stop(2, "\n"));
        }
        Ok(is_optional)
    }

    pub(super) fn only_touches(&self, id: NodeId) -> bool {
        self.settings.touches && !self.graph[id].has(Attributes::MAKE)
    }

    pub(super) fn touch(&mut self, id: NodeId) {
        let (node, runs) = (&self.graph[id], self.may_run(id));
        let (name, path, is_member) =
            (node.name.clone(), self.absolute(node.path()), node.has(Attributes::ARCHIVE));
        let fileless = Attributes::JOIN
            | Attributes::MACRO
            | Attributes::EXEC
            | Attributes::OPTIONAL
            | Attributes::SPECIAL
            | Attributes::PHONY;
        if node.has(fileless) {
            return;
        }
        if !runs || !self.is_silent(id) {
            self.print(cat!["touch ", name, "\n"]);
        }
        let outcome = match is_member {
            _ if !runs => Ok(()),
            true => self.touch_member(&name),
            false => self.system().and_then(|system| system.touch(path)),
        };
        if let Err(error) = outcome {
            self.remark(cat!["*** couldn't touch ", name, ": ", cause(&error), "\n"]);
        }
    }

    /// Takes the time that a target has after its commands.
    pub(super) fn mark_made(&mut self, id: NodeId) {
        // The date of a member is that of its file, which may be older than the archive.
        let is_timed = self.may_run(id) && !self.graph[id].has(Attributes::ARCHIVE);
        let mut time = self.time_of(id, None).filter(|_| is_timed);
        // With records, the engine is about to give an untouched target its old time back.
        if time.is_some_and(is_backdated)
            && (self.options.keep_state || self.tracking() != Tracking::None)
        {
            time = self.graph[id].time.or(time);
        }
        (self.graph[id].state, self.graph[id].time) = (State::Made, time.or(Some(JUST_MADE)));
    }

    /// The names of the sources, each once: all of them, or those that are newer than the target.
    fn list_sources(&self, id: NodeId, only_newer: bool) -> Bytes {
        let (mut seen, mut list, own) = (HashSet::new(), Bytes::new(), &self.graph[id]);
        for source in own.real_sources().filter(|&source| seen.insert(source)) {
            let node = &self.graph[source];
            let is_newer = match own.has(Attributes::JOIN) {
                true => node.state == State::Made,
                false => self.graph.with_cohorts(source).any(|it| self.graph[it].time > own.time),
            };
            if node.has(Attributes::EXEC | Attributes::MACRO | Attributes::INVISIBLE)
                || (only_newer && !is_newer)
            {
                continue;
            }
            let member = self.built_in_local(source, b"%");
            let names = match member {
                Some(member) => member.to_vec(),
                None if node.has(Attributes::JOIN) && !only_newer => node
                    .real_sources()
                    .map(|it| &self.graph[it].path()[..])
                    .collect::<alloc::vec::Vec<_>>()
                    .join(&b' '),
                None => node.path().to_vec(),
            };
            list.extend((!list.is_empty()).then_some(b' '));
            list.extend(names);
        }
        list
    }

    /// Sets `.ALLSRC` and `.OODATE`. Where times are not why it is made, all its sources count as new.
    pub(super) fn set_source_lists(&mut self, id: NodeId) {
        let (all, is_by_time) = (
            self.list_sources(id, false),
            self.graph[id].state != State::UpToDate && self.options.task.is_none(),
        );
        let newer = if is_by_time && self.reason(id).is_some() {
            self.list_sources(id, true)
        } else {
            all.clone()
        };
        self.store(Scope::Target(id), b">", &all, false);
        self.store(Scope::Target(id), b"?", &newer, false);
        if self.graph[id].has(Attributes::JOIN) {
            self.store(Scope::Target(id), b"@", &all, false);
        }
    }
}
