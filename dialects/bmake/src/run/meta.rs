//! Meta mode. A `.meta` file has a target's commands and their output. What the commands read is in the
//! engine's records, from its tracer.

use super::script::comparable_commands;
use crate::expand::Expander;
use crate::expand::mode::Mode;
use crate::files::Directories;
use crate::log::DebugFlags;
use crate::pattern::matches;
use crate::report::{Outcome, error_text};
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Node, NodeId};
use crate::settings::Settings;
use crate::variables::Scope;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::Options;
use mamake_core::driver::RecordsWanted;
use mamake_core::frontend::read_text;
use mamake_core::host::Status;
use mamake_dialect::text::{Bytes, base_name, fields};

const OUTPUT_MARK: &str = "-- command output --\n";

/// The words of `.MAKE.MODE` about meta mode.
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

    /// Whether a target's `.meta` file is missing or shows other commands or a failure.
    pub fn is_out_of_date(&self, expander: &mut Expander<'_>, id: NodeId) -> Outcome<bool> {
        let graph = &expander.rules.graph;
        if !self.has_file(expander.io.directories, &graph[id]) {
            return Ok(false);
        }
        let path = meta_path(expander.io.directories, &graph[id].name);
        let Ok(text) = read_text(expander.io.host, Some(&path)) else {
            return Ok(self.requires_file || graph[id].has(Attributes::META));
        };
        let head = text.split_once_str(OUTPUT_MARK).map_or(&text[..], |(head, _)| head);
        let recorded: Vec<&[u8]> =
            head.lines().filter_map(|line| line.strip_prefix(b"CMD ")).collect();
        let commands = comparable_commands(expander, id)?;
        let mut is_out_of_date =
            recorded.len() != commands.len() || text.contains_str("\n*** Error code");
        let is_filtered = expander.lookup(Scope::Target(id), b".MAKE.META.CMP_FILTER").is_some();
        for (old, new) in recorded.into_iter().zip(commands.iter().map(|it| it.replace("\n", " ")))
        {
            if !is_out_of_date && old != new && !new.is_empty() && !self.ignores_commands {
                is_out_of_date = !is_filtered
                    || apply_filter(expander, id, old, ".MAKE.META.CMP_FILTER")?
                        != apply_filter(expander, id, &new, ".MAKE.META.CMP_FILTER")?;
                if is_out_of_date {
                    expander.report().debug(DebugFlags::META, || {
                        cat![path, ": a build command has changed\n", old, "\nvs\n", new]
                    });
                }
            }
        }
        if !is_out_of_date {
            expander.writer().append(Scope::Global, b".MAKE.META.FILES", base_name(&path));
        }
        Ok(is_out_of_date)
    }

    /// Writes a target's `.meta` file up to the output, if it is to have one. Returns that text.
    pub fn create_file(&self, expander: &mut Expander<'_>, id: NodeId) -> Outcome<Option<Bytes>> {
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
        for command in &graph[id].commands {
            text.extend(cat![
                "CMD ",
                expander.expand_command(id, command)?.replace("\n", " "),
                "\n"
            ]);
        }
        let newer = expander.lookup(Scope::Target(id), b"?").unwrap_or_default();
        text.extend(cat![
            "CWD ",
            expander.io.directories.object,
            "\nTARGET ",
            graph[id].name,
            "\nOODATE ",
            newer,
            "\n"
        ]);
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
            expander.writer().append(Scope::Global, list.as_bytes(), base_name(&path));
        }
        Ok(Some(cat![text, OUTPUT_MARK]))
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

pub fn finish_meta_file(expander: &mut Expander<'_>, id: NodeId, mut text: Bytes, status: Status) {
    if status != Status::SUCCESS {
        text.extend(cat!["\n*** Error code ", u32::from(status.code()), "\n"]);
    }
    // The file is there already, with all but the output.
    let _ = expander
        .io
        .host
        .replace(&meta_path(expander.io.directories, &expander.rules.graph[id].name), &text);
}

/// Whether `.MAKE.META.IGNORE_*` leave `path` out of a target's traced inputs.
pub fn is_ignored_input(expander: &mut Expander<'_>, id: NodeId, path: &[u8]) -> Outcome<bool> {
    let scope = Scope::Target(id);
    let is_under = |directory: &[u8]| {
        path.strip_prefix(directory).is_some_and(|rest| rest.is_empty() || rest[0] == b'/')
    };
    let is_own =
        is_under(&expander.io.directories.object) || is_under(&expander.io.directories.source);
    let directories = expander.expand_variable(".MAKE.META.IGNORE_PATHS", scope)?;
    // A project under /tmp is not to be ignored for that.
    let hides_project = |directory: &[u8]| {
        is_own
            && [&expander.io.directories.object, &expander.io.directories.source]
                .iter()
                .any(|it| it.starts_with(directory))
    };
    if fields(&directories).any(|directory| is_under(directory) && !hides_project(directory)) {
        return Ok(true);
    }
    let patterns = expander.expand_variable(".MAKE.META.IGNORE_PATTERNS", scope)?;
    let is_filtered = expander.lookup(scope, b".MAKE.META.IGNORE_FILTER").is_some();
    Ok(fields(&patterns).any(|pattern| matches(path, pattern).is_found)
        || (is_filtered
            && apply_filter(expander, id, path, ".MAKE.META.IGNORE_FILTER")?.is_empty()))
}

fn apply_filter(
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
    let inner = name.strip_prefix(&cat![directory, "/"][..]).unwrap_or(name);
    cat![directory, "/", inner.replace("/", "_"), ".meta"]
}
