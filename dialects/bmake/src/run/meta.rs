//! `.MAKE.MODE`, and meta mode. A `.meta` file has a target's commands and their output. What the
//! commands read is in the engine's records, from its tracer.

use crate::Make;
use crate::expand::{Mode, matches};
use crate::graph::{Attributes, NodeId};
use crate::report::Outcome;
use crate::text::{Bytes, base_name, fields, is_true};
use crate::variables::Scope;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::frontend::Tracking;
use mamake_core::host::Status;

const IGNORED_PATHS: &[u8] = b"/dev /etc /proc /tmp /var/run /var/tmp ${TMPDIR}";
const MESSAGE: &[u8] = b"Building ${.TARGET:H:tA}/${.TARGET:T}";
const OUTPUT_MARK: &str = "-- command output --\n";

#[derive(Default)]
pub(super) struct Meta {
    pub is_on: bool,
    is_verbose: bool,
    is_silent: bool,
    allows_source_directory: bool,
    requires_file: bool,
    requires_trace: bool,
    has_no_tracer: bool,
    ignores_commands: bool,
    lists_environment: bool,
}

impl Make<'_> {
    /// Takes in `.MAKE.MODE`, once all makefiles are read.
    pub(super) fn settle_mode(&mut self) -> Outcome {
        let mode = self.expand_variable(".MAKE.MODE", Scope::Global)?.to_ascii_lowercase();
        for word in fields(&mode) {
            let (name, value) = word
                .split_once_str("=")
                .map_or((word, true), |(name, value)| (name, is_true(value, true)));
            let memory = &mut *self.memory;
            let meta = &mut memory.progress.meta;
            let flag = match name {
                b"compat" => &mut memory.settings.is_compatible,
                b"randomize-targets" => &mut memory.settings.shuffles,
                b"meta" => &mut meta.is_on,
                b"verbose" => &mut meta.is_verbose,
                b"silent" => &mut meta.is_silent,
                b"curdirok" => &mut meta.allows_source_directory,
                b"missing-meta" => &mut meta.requires_file,
                b"missing-filemon" => &mut meta.requires_trace,
                b"nofilemon" => &mut meta.has_no_tracer,
                b"ignore-cmd" => &mut meta.ignores_commands,
                b"env" => &mut meta.lists_environment,
                _ => continue,
            };
            *flag = value;
        }
        self.settings.shuffles |= self.options.shuffle.is_some();
        if self.progress.meta.is_on {
            self.append(Scope::Global, b".MAKE.META.IGNORE_PATHS", IGNORED_PATHS);
            if self.lookup(Scope::Global, b".MAKE.META.PREFIX").is_none() {
                self.define(".MAKE.META.PREFIX", MESSAGE);
            }
        }
        Ok(())
    }

    fn writes_meta_files_here(&self) -> bool {
        let meta = &self.progress.meta;
        meta.is_on
            && (meta.allows_source_directory
                || self.surroundings.directory != self.surroundings.source_directory)
    }

    pub(super) fn tracking(&self) -> Tracking {
        match &self.progress.meta {
            _ if !self.writes_meta_files_here() || self.options.task.is_some() => Tracking::None,
            Meta { has_no_tracer: true, .. } => Tracking::State,
            meta => Tracking::Traces { insists: meta.requires_trace },
        }
    }

    fn has_meta_file(&self, id: NodeId) -> bool {
        let node = &self.graph[id];
        let is_ordinary = !node
            .has(Attributes::PHONY | Attributes::MAKE | Attributes::SUBMAKE | Attributes::SPECIAL);
        self.writes_meta_files_here()
            && !node.commands.is_empty()
            && !node.has(Attributes::NO_META)
            && (is_ordinary || node.has(Attributes::META))
    }

    /// Whether the engine is to keep a record of it, if it keeps any.
    pub(super) fn is_recorded(&self, id: NodeId) -> bool {
        !self.writes_meta_files_here()
            || self.options.keep_state
            || self.options.task.is_some()
            || self.has_meta_file(id)
    }

    fn meta_path(&self, id: NodeId) -> Bytes {
        let (name, directory) = (&self.graph[id].name, &self.surroundings.directory);
        let inner = name.strip_prefix(&cat![directory, "/"][..]).unwrap_or(name);
        cat![directory, "/", inner.replace("/", "_"), ".meta"]
    }

    fn filter(&mut self, id: NodeId, text: &[u8], variable: &str) -> Outcome<Bytes> {
        let scope = Scope::Target(id);
        self.store(scope, b".MAKE.META.SUBJECT", &text.replace("$", "$$"), false);
        self.expand(&cat!["${.MAKE.META.SUBJECT:${", variable, ":ts:}}"], scope, Mode::Lenient)
    }

    pub(super) fn is_stale_by_meta_file(&mut self, id: NodeId) -> Outcome<bool> {
        if !self.has_meta_file(id) {
            return Ok(false);
        }
        let path = self.meta_path(id);
        let Ok(text) = mamake_core::frontend::read_text(self.host, Some(&path)) else {
            return Ok(self.progress.meta.requires_file || self.graph[id].has(Attributes::META));
        };
        let head = text.split_once_str(OUTPUT_MARK).map_or(&text[..], |(head, _)| head);
        let recorded: Vec<&[u8]> =
            head.lines().filter_map(|line| line.strip_prefix(b"CMD ")).collect();
        let commands = self.comparable_commands(id)?;
        let mut is_stale =
            recorded.len() != commands.len() || text.contains_str("\n*** Error code");
        let is_filtered = self.lookup(Scope::Target(id), b".MAKE.META.CMP_FILTER").is_some();
        for (old, new) in recorded.into_iter().zip(commands.iter().map(|it| it.replace("\n", " ")))
        {
            if !is_stale && old != new && !new.is_empty() && !self.progress.meta.ignores_commands {
                is_stale = !is_filtered
                    || self.filter(id, old, ".MAKE.META.CMP_FILTER")?
                        != self.filter(id, &new, ".MAKE.META.CMP_FILTER")?;
                if is_stale {
                    self.trace(b'M', |_| {
                        cat![path, ": a build command has changed\n", old, "\nvs\n", new]
                    });
                }
            }
        }
        if !is_stale {
            self.append(Scope::Global, b".MAKE.META.FILES", base_name(&path));
        }
        Ok(is_stale)
    }

    pub(super) fn begin_meta_file(&mut self, id: NodeId) -> Outcome {
        if !self.has_meta_file(id) || !self.may_run(id) || self.options.task.is_some() {
            return Ok(());
        }
        if self.progress.meta.is_verbose && !self.options.quiet {
            let message = self.expand_variable(".MAKE.META.PREFIX", Scope::Target(id))?;
            self.print(if message.is_empty() { message } else { cat![message, "\n"] });
        }
        let path = self.meta_path(id);
        let mut text = cat!["# Meta data file ", path, "\n"];
        for command in self.graph[id].commands.clone() {
            text.extend(cat!["CMD ", self.expand_command(id, &command)?.replace("\n", " "), "\n"]);
        }
        let newer = self.lookup(Scope::Target(id), b"?").unwrap_or_default();
        text.extend(cat![
            "CWD ",
            self.surroundings.directory,
            "\nTARGET ",
            self.graph[id].name,
            "\nOODATE ",
            newer,
            "\n"
        ]);
        for (name, value) in
            self.variables.environment.iter().filter(|_| self.progress.meta.lists_environment)
        {
            text.extend(cat!["ENV ", name, "=", value.replace("\n", " "), "\n"]);
        }
        if let Err(error) = self.host.replace(&path, &cat![text, OUTPUT_MARK]) {
            return Err(self.fatal(&cat![
                "Could not open meta file '",
                path,
                "': ",
                crate::report::cause(&error)
            ]));
        }
        for list in [".MAKE.META.FILES", ".MAKE.META.CREATED"] {
            self.append(Scope::Global, list.as_bytes(), base_name(&path));
        }
        if self.progress.meta.is_silent {
            self.graph[id].attributes |= Attributes::SILENT;
        }
        self.action(id).meta_file = Some(cat![text, OUTPUT_MARK]);
        Ok(())
    }

    pub(super) fn add_to_meta_file(&mut self, id: NodeId, output: &[u8]) {
        let text = self.progress.actions.get_mut(&id).and_then(|action| action.meta_file.as_mut());
        text.into_iter().for_each(|text| text.extend_from_slice(output));
    }

    pub(super) fn end_meta_file(&mut self, id: NodeId, status: Status) {
        let Some(mut text) =
            self.progress.actions.get_mut(&id).and_then(|action| action.meta_file.take())
        else {
            return;
        };
        if status != Status::SUCCESS {
            text.extend(cat!["\n*** Error code ", u32::from(status.code()), "\n"]);
        }
        // The file is there already, with all but the output.
        let _ = self.host.replace(&self.meta_path(id), &text);
    }

    /// Sets the variables that say where to look for a failure.
    pub(super) fn note_meta_failure(&mut self, id: NodeId) {
        if self.progress.meta.is_on {
            self.define(".ERROR_CWD", &self.surroundings.directory.clone());
        }
        if self.has_meta_file(id) {
            self.define(".ERROR_META_FILE", &self.meta_path(id));
        }
    }

    pub(super) fn is_ignored_input(&mut self, id: NodeId, path: &[u8]) -> Outcome<bool> {
        let scope = Scope::Target(id);
        let is_under = |directory: &[u8]| {
            path.strip_prefix(directory).is_some_and(|rest| rest.is_empty() || rest[0] == b'/')
        };
        let is_own =
            is_under(&self.surroundings.directory) || is_under(&self.surroundings.source_directory);
        let directories = self.expand_variable(".MAKE.META.IGNORE_PATHS", scope)?;
        // A project under /tmp is not to be ignored for that.
        let hides_project = |directory: &[u8]| {
            is_own
                && [&self.surroundings.directory, &self.surroundings.source_directory]
                    .iter()
                    .any(|it| it.starts_with(directory))
        };
        if fields(&directories).any(|directory| is_under(directory) && !hides_project(directory)) {
            return Ok(true);
        }
        let patterns = self.expand_variable(".MAKE.META.IGNORE_PATTERNS", scope)?;
        let is_filtered = self.lookup(scope, b".MAKE.META.IGNORE_FILTER").is_some();
        Ok(fields(&patterns).any(|pattern| matches(path, pattern).is_found)
            || (is_filtered && self.filter(id, path, ".MAKE.META.IGNORE_FILTER")?.is_empty()))
    }
}
