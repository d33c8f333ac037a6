//! Meta mode. A `.meta` file has a target's commands, their output, and the [files that they used](super::filemon).
//! The engine's records have the contents of those files.

use super::Action;
use super::filemon::{self, FileTimes};
use super::script::{ComparableCommands, IndirectUse, comparable_commands};
use super::sources::sources_to_hide;
use crate::expand::Expander;
use crate::expand::mode::Mode;
use crate::files::Directories;
use crate::infer::GraphEditor;
use crate::log::DebugFlags;
use crate::report::{Outcome, error_text};
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Node, NodeId};
use crate::settings::Settings;
use crate::variables::Scope;
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};
use mamake_core::Options;
use mamake_core::driver::RecordsWanted;
use mamake_core::frontend::{path, read_text};
use mamake_core::host::Status;
use mamake_dialect::text::{Bytes, base_name};

const OUTPUT_MARK: &str = "-- command output --\n";

/// The words of `.MAKE.MODE` about meta mode, and what its dirty check keeps.
#[derive(Default)]
pub struct MetaMode {
    pub is_on: bool,
    pub is_verbose: bool,
    pub is_silent: bool,
    pub allows_source_directory: bool,
    pub requires_file: bool,
    pub requires_trace: bool,
    pub has_no_tracer: bool,
    pub ignores_commands: bool,
    pub lists_environment: bool,
    /// Why the `.meta` files of targets have made them out of date.
    pub reasons: HashMap<NodeId, Bytes>,
    /// The sources that the target being checked has only from dependency files that its last action wrote.
    pub listed_by_action: HashSet<NodeId>,
    /// For the targets whose commands have been expanded: whether they use `.OODATE`.
    pub uses_changed_sources: HashMap<NodeId, bool>,
    times: FileTimes,
}

impl MetaMode {
    fn writes_files_in(&self, directories: &Directories) -> bool {
        self.is_on && (self.allows_source_directory || directories.has_separate_object_directory())
    }

    /// What the engine is to record for meta mode.
    pub fn records_wanted(&self, directories: &Directories, settings: &Settings) -> RecordsWanted {
        if !self.writes_files_in(directories) || settings.options.task.is_some() {
            RecordsWanted::None
        } else if self.has_no_tracer {
            RecordsWanted::State
        } else {
            RecordsWanted::Traces { is_required: self.requires_trace }
        }
    }

    fn has_file(&self, directories: &Directories, node: &Node) -> bool {
        let is_ordinary = !node
            .has(Attributes::PHONY | Attributes::MAKE | Attributes::SUBMAKE | Attributes::SPECIAL);
        self.writes_files_in(directories)
            && !node.commands.is_empty()
            && !node.has(Attributes::NO_META)
            && (is_ordinary || node.has(Attributes::META))
    }

    /// Whether the engine is to keep a record of a target, if it keeps any.
    pub fn is_recorded(&self, directories: &Directories, options: &Options, node: &Node) -> bool {
        !self.writes_files_in(directories)
            || options.keep_state
            || options.task.is_some()
            || self.has_file(directories, node)
    }

    /// Whether a target's commands are to be traced for its `.meta` file. Beneath the tracer, a nested make could
    /// not trace its own.
    pub fn is_traced(&self, directories: &Directories, node: &Node) -> bool {
        !self.has_no_tracer && self.has_file(directories, node) && !runs_make(node)
    }

    /// Whether a target's `.meta` file is missing, or shows other commands, a failure or a file that has changed.
    pub fn is_out_of_date(&mut self, editor: &mut GraphEditor<'_>, id: NodeId) -> Outcome<bool> {
        if !self.has_file(editor.io.directories, &editor[id]) {
            return Ok(false);
        }
        let path = meta_path(editor.io.directories, &editor[id].name);
        let reason = match read_text(editor.io.host, Some(&path)) {
            Ok(text) => self.compare(editor, id, &path, &text)?,
            Err(_) if self.requires_file || editor[id].has(Attributes::META) => {
                Some(cat!["its meta file is missing"])
            }
            Err(_) => return Ok(false),
        };
        match &reason {
            Some(reason) => editor.report().debug(DebugFlags::META, || cat![path, ": ", reason]),
            None => editor.expander().writer().append(Scope::Global, b".MAKE.META.FILES", &path),
        }
        Ok(reason.map(|reason| self.reasons.insert(id, reason)).is_some())
    }

    /// Why the `.meta` file at `path` makes its target out of date, if it does.
    fn compare(
        &mut self,
        editor: &mut GraphEditor<'_>,
        id: NodeId,
        path: &[u8],
        text: &[u8],
    ) -> Outcome<Option<Bytes>> {
        let (head, rest) = text.split_once_str(OUTPUT_MARK).unwrap_or((text, b""));
        let (output, section) = filemon::split_off(rest);
        if output.contains_str("\n*** Error code") {
            return Ok(Some(cat!["its commands failed last time"]));
        }
        let recorded: Vec<&[u8]> =
            head.lines().filter_map(|line| line.strip_prefix(b"CMD ")).collect();
        let mut change = self.find_changed_command(&mut editor.expander(), id, &recorded)?;
        if change.is_some() && !self.listed_by_action.is_empty() {
            // `.ALLSRC` has grown by what the commands themselves have found.
            let is_new = |&source: &NodeId| {
                !recorded.iter().any(|it| it.contains_str(base_name(&editor[source].name)))
            };
            let added = self.listed_by_action.iter().copied().filter(is_new).collect();
            for hidden in sources_to_hide(&editor.rules.graph, id, &self.listed_by_action, added) {
                editor.rules.graph.hidden_sources = hidden;
                let former = self.find_changed_command(&mut editor.expander(), id, &recorded);
                editor.rules.graph.hidden_sources.clear();
                change = former?.and(change);
            }
        }
        if change.is_some() || self.has_no_tracer {
            return Ok(change);
        }
        let expander = &mut editor.expander();
        match section.filter(|section| filemon::is_traced(section)) {
            Some(section) => self.times.find_change(expander, id, path, section),
            None => Ok((self.requires_trace && expander.io.files().has_filemon())
                .then(|| cat!["its meta file has no filemon data"])),
        }
    }

    fn find_changed_command(
        &mut self,
        expander: &mut Expander<'_>,
        id: NodeId,
        recorded: &[&[u8]],
    ) -> Outcome<Option<Bytes>> {
        const FILTER: &str = ".MAKE.META.CMP_FILTER";
        let ComparableCommands { lines: commands, uses_changed_sources } =
            comparable_commands(expander, id, IndirectUse::Omit)?;
        self.uses_changed_sources.insert(id, uses_changed_sources);
        if commands.len() != recorded.len() {
            return Ok(Some(cat!["the number of its commands has changed"]));
        }
        let is_filtered = expander.lookup(Scope::Target(id), FILTER.as_bytes()).is_some();
        for (&old, new) in recorded.iter().zip(commands.iter().map(|it| it.replace("\n", " "))) {
            let differs = old != new && !new.is_empty() && !self.ignores_commands;
            if differs
                && (!is_filtered
                    || apply_filter(expander, id, old, FILTER)?
                        != apply_filter(expander, id, &new, FILTER)?)
            {
                return Ok(Some(cat!["a build command has changed\n", old, "\nvs\n", new]));
            }
        }
        Ok(None)
    }

    /// Writes a target's `.meta` file up to the output, if it is to have one. Returns that text.
    pub fn create_file(
        &mut self,
        expander: &mut Expander<'_>,
        id: NodeId,
    ) -> Outcome<Option<Bytes>> {
        let graph = &expander.rules.graph;
        let settings = expander.settings;
        if !self.has_file(expander.io.directories, &graph[id])
            || !settings.may_run(&graph[id])
            || settings.options.task.is_some()
        {
            return Ok(None);
        }
        if self.is_verbose && !settings.options.quiet {
            let message = expander.expand_variable(".MAKE.META.PREFIX", Scope::Target(id))?;
            expander.report().print(if message.is_empty() { message } else { cat![message, "\n"] });
        }
        let path = meta_path(expander.io.directories, &graph[id].name);
        let mut text = cat!["# Meta data file ", path, "\n"];
        expander.variables.has_read_newer_sources.set(false);
        for command in &graph[id].commands {
            text.extend(cat![
                "CMD ",
                expander.expand_command(id, command)?.replace("\n", " "),
                "\n"
            ]);
        }
        self.uses_changed_sources
            .entry(id)
            .or_insert(expander.variables.has_read_newer_sources.get());
        let newer = expander.lookup(Scope::Target(id), b"?").unwrap_or_default();
        text.extend(cat![
            "CWD ",
            expander.io.directories.object,
            "\nTARGET ",
            graph[id].name,
            "\n"
        ]);
        if !newer.is_empty() {
            text.extend(cat!["OODATE ", newer, "\n"]);
        }
        for (name, value) in
            expander.variables.environment.iter().filter(|_| self.lists_environment)
        {
            text.extend(cat!["ENV ", name, "=", value.replace("\n", " "), "\n"]);
        }
        if let Err(error) = expander.io.host.replace(&path, &cat![text, OUTPUT_MARK]) {
            return Err(expander.report().fatal(&cat![
                "Could not open meta file '",
                path,
                "': ",
                error_text(&error)
            ]));
        }
        for list in [".MAKE.META.FILES", ".MAKE.META.CREATED"] {
            expander.writer().append(Scope::Global, list.as_bytes(), &path);
        }
        Ok(Some(cat![text, OUTPUT_MARK]))
    }

    /// Completes the `.meta` file of a target whose action has ended, if it has one.
    pub fn finish_action(
        &mut self,
        expander: &mut Expander<'_>,
        id: NodeId,
        action: &mut Action,
        status: Status,
    ) {
        self.times = FileTimes::default();
        let Some(mut text) = action.meta_file.take() else { return };
        let (node, process) = (&expander.rules.graph[id], expander.settings.process_id);
        if status != Status::SUCCESS {
            text.extend(cat!["\n*** Error code ", u32::from(status.code()), "\n"]);
        }
        text.push(b'\n');
        // meta2deps refuses a file without the section.
        let is_left_to_make =
            runs_make(node) && !self.has_no_tracer && expander.io.files().has_filemon();
        if action.file_uses.is_some() || is_left_to_make {
            filemon::write_section(&mut text, process, action.file_uses.as_ref(), status);
        }
        // The file is there already, with the commands.
        let _ = expander.io.host.replace(&meta_path(expander.io.directories, &node.name), &text);
    }

    /// Sets the variables that say where to look for a failure.
    pub fn set_error_variables(&self, expander: &mut Expander<'_>, id: NodeId) {
        let graph = &expander.rules.graph;
        if self.is_on {
            let value = expander.io.directories.object.clone();
            expander.writer().define(".ERROR_CWD", &value);
        }
        if self.has_file(expander.io.directories, &graph[id]) {
            let value = meta_path(expander.io.directories, &graph[id].name);
            expander.writer().define(".ERROR_META_FILE", &value);
        }
    }
}

fn runs_make(node: &Node) -> bool {
    node.has(Attributes::MAKE | Attributes::SUBMAKE)
}

/// `text` after the modifiers that `variable` lists.
pub(super) fn apply_filter(
    expander: &mut Expander<'_>,
    id: NodeId,
    text: &[u8],
    variable: &str,
) -> Outcome<Bytes> {
    let scope = Scope::Target(id);
    expander.writer().store(scope, b".MAKE.META.SUBJECT", &text.replace("$", "$$"), false);
    expander.expand(&cat!["${.MAKE.META.SUBJECT:${", variable, ":ts:}}"], scope, Mode::Lenient)
}

fn meta_path(directories: &Directories, name: &[u8]) -> Bytes {
    let directory = &directories.object;
    let whole = path::resolve(directory, name);
    let inner = path::below(&whole, directory).unwrap_or(&whole);
    cat![directory, "/", inner.replace("/", "_"), ".meta"]
}
