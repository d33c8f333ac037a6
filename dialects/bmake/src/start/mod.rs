//! A run from its start: built-in variables, the command line, the makefiles, and the choice of goals.

mod arguments;
mod object_directory;

pub use arguments::{OPTIONS_WITH_VALUE, Settings};

use crate::Make;
use crate::expand::Mode;
use crate::graph::NodeId;
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, Cursor, directory_name, fields, has_dollar, is_absolute};
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_core::Task;
use mamake_core::host::Status;

/// The date of the manual that we follow. System makefiles compare it.
const VERSION: &[u8] = b"20241114";
const SYSTEM_PATH: &[u8] = b"/usr/share/mk:/usr/local/share/mk";
const DEFAULT_RULES: &[u8] = include_bytes!("sys.mk");

impl Make<'_> {
    pub fn main(&mut self) -> Status {
        let goals = self.prepare();
        let status = self.conclude(goals);
        if self.settings.names_directory && status == Status::SUCCESS {
            self.name_directories("Leaving");
        }
        status
    }

    fn prepare(&mut self) -> Outcome<Vec<NodeId>> {
        self.define_built_ins();
        if self.options.task == Some(Task::Lint) {
            self.debug.add(b'L');
        }
        self.take_inherited_flags()?;
        self.take_arguments(&self.options.operands.clone())?;
        self.choose_directories()?;
        if self.settings.names_directory {
            self.name_directories("Entering");
        }
        self.define(".TARGETS", &self.settings.goals.join(&b' '));
        self.read_system_makefile()?;
        self.read_main_makefiles()?;
        self.read_depend_file()?;
        self.share_jobs();
        self.append(Scope::Global, b"MFLAGS", &self.value_of(".MAKEFLAGS"));
        let vpath = self.expand_variable("VPATH", Scope::Command)?;
        vpath
            .split(|&byte| byte == b':')
            .filter(|it| !it.is_empty())
            .for_each(|it| self.extend_search_path(None, it));
        self.publish_suffix_paths();
        self.dump_graph(b'1');
        if !self.settings.queries.is_empty() || self.options.task == Some(Task::Lint) {
            self.answer_queries()?;
            return Err(Halt::Exit(0));
        }
        self.export_flags()?;
        self.choose_goals()
    }

    fn define_built_ins(&mut self) {
        let identity = self.system().map(|system| system.identity()).unwrap_or_default();
        let inherited = |make: &Self, name: &str| {
            make.variables.environment.get(name.as_bytes()).map(|it| it.to_vec())
        };
        let level =
            inherited(self, "MAKELEVEL").and_then(|text| Cursor::new(&text).take_integer(10));
        self.settings.level = level.and_then(|level| level.try_into().ok()).unwrap_or(0);
        for (name, value) in [
            ("MACHINE", inherited(self, "MACHINE").unwrap_or_else(|| identity.machine.clone())),
            (
                "MACHINE_ARCH",
                inherited(self, "MACHINE_ARCH").unwrap_or_else(|| identity.machine.clone()),
            ),
            ("MAKE", self.options.program.clone()),
            (".MAKE", self.options.program.clone()),
            ("MAKE_VERSION", VERSION.into()),
            (".MAKE.LEVEL", cat![self.settings.level]),
            (".MAKE.MAKEFILE_PREFERENCE", cat!["makefile Makefile"]),
            (".MAKE.DEPENDFILE", cat![".depend"]),
            (".MAKEFLAGS", Bytes::new()),
            (".MAKEOVERRIDES", Bytes::new()),
            ("MFLAGS", Bytes::new()),
        ] {
            self.define(name, &value);
        }
        for (name, value) in [
            (".MAKE.OS", identity.system.clone()),
            (".MAKE.PID", cat![identity.process]),
            (".MAKE.PPID", cat![identity.parent]),
            (".MAKE.UID", cat![identity.user]),
            (".MAKE.GID", cat![identity.group]),
            (".MAKE.JOBS.C", cat!["yes"]),
            (".newline", cat!["\n"]),
        ] {
            self.define_constant(name, &value);
        }
        self.set(Scope::Command, b".MAKE.LEVEL.ENV", b"MAKELEVEL");
        self.publish_shell();
        self.settings.identity = identity;
    }

    fn name_directories(&mut self, verb: &str) {
        let mut directories =
            [self.surroundings.source_directory.clone(), self.surroundings.directory.clone()]
                .to_vec();
        directories.dedup();
        if verb == "Leaving" {
            directories.reverse();
        }
        directories
            .iter()
            .for_each(|it| self.print(cat![self.name(), ": ", verb, " directory `", it, "'\n"]));
    }

    /// A directory for `-m` or `MAKESYSPATH`, which may start with `.../`.
    fn system_directory(&mut self, word: &[u8]) -> Option<Bytes> {
        let Some(name) = word.strip_prefix(b".../") else { return Some(word.into()) };
        let found = self.find_above(name)?;
        Some(if self.is_directory(&found) { found } else { directory_name(&found)?.into() })
    }

    fn read_system_makefile(&mut self) -> Outcome {
        if self.search.system.is_empty() {
            let given = self
                .variables
                .environment
                .get(&b"MAKESYSPATH"[..])
                .filter(|it| !it.is_empty())
                .cloned();
            let words = given.as_ref().map_or(SYSTEM_PATH, |it| it).split(|&byte| byte == b':');
            let directories: Vec<Bytes> =
                words.filter_map(|word| self.system_directory(word)).collect();
            self.extend_system_path(directories);
        }
        if self.settings.has_no_built_in_rules {
            return Ok(());
        }
        let Some(path) = self.find_in_system_path(b"sys.mk") else {
            return self.read_makefile(b"/(built-in)/sys.mk", DEFAULT_RULES.into(), false);
        };
        match self.load(Some(&path))? {
            Some(text) => self.read_makefile(&path, text, false),
            None => Err(self.fatal(&cat!["cannot open ", path, "."])),
        }
    }

    fn read_main_makefiles(&mut self) -> Outcome {
        if self.settings.makefiles.is_empty() {
            let names = self.expand_variable(".MAKE.MAKEFILE_PREFERENCE", Scope::Command)?;
            for name in fields(&names) {
                if self.try_makefile(name, true)? {
                    break;
                }
            }
            return Ok(());
        }
        // A makefile may name more of them.
        let mut index = 0;
        while let Some(name) = self.settings.makefiles.get(index).cloned() {
            if !self.try_makefile(&name, index == 0)? {
                return Err(self.fatal(&cat!["cannot open ", name, "."]));
            }
            index += 1;
            self.obey(crate::limits::INPUTS.check(index))?;
        }
        Ok(())
    }

    fn read_depend_file(&mut self) -> Outcome {
        let name = self.expand_variable(".MAKE.DEPENDFILE", Scope::Command)?;
        if !name.is_empty()
            && (!self.settings.has_no_built_in_rules || self.settings.queries.is_empty())
        {
            self.reader.is_in_depend_file = true;
            self.try_makefile(&name, false)?;
            self.reader.is_in_depend_file = false;
        }
        Ok(())
    }

    /// Returns whether there is such a makefile.
    fn try_makefile(&mut self, name: &[u8], is_main: bool) -> Outcome<bool> {
        let source_directory = &self.surroundings.source_directory;
        let beside_sources = (*source_directory != self.surroundings.directory
            && !is_absolute(name))
        .then(|| cat![source_directory, "/", name]);
        let path = match name.strip_prefix(b".../") {
            _ if name == b"-" => None,
            Some(rest) => self.find_above(rest),
            None if is_absolute(name) => Some(name.into()),
            None => {
                let found = beside_sources
                    .filter(|path| self.stat(path).is_some())
                    .or_else(|| self.find_included(name));
                found.or_else(|| self.find_in_system_path(name))
            }
        };
        let text = if path.is_some() || name == b"-" { self.load(path.as_deref())? } else { None };
        let Some(text) = text else { return Ok(false) };
        if !self.reader.is_in_depend_file {
            self.variables.makefile = Some(path.clone().unwrap_or_default().into());
        }
        self.read_makefile(path.as_deref().unwrap_or(b"(stdin)"), text, is_main).map(|()| true)
    }

    /// Joins the pool of a make around this one, or starts one.
    fn share_jobs(&mut self) {
        let (Some(jobs), false) =
            (self.settings.jobs, self.settings.is_compatible || self.options.task.is_some())
        else {
            return;
        };
        let inherited = self.settings.job_pool.clone();
        match self.system().ok().and_then(|system| system.share_jobs(jobs.get(), inherited.clone()))
        {
            Some(address) => self.append(Scope::Global, b".MAKEFLAGS", &cat!["-J ", address]),
            // The make around this one keeps its pool from commands that it does not know to be makes.
            None => self.settings.is_compatible = inherited.is_some(),
        }
    }

    /// `-V` and `-v`.
    fn answer_queries(&mut self) -> Outcome {
        let expands = self.settings.expands_queries
            || (!self.debug.has(b'V') && self.is_set(".MAKE.EXPAND_VARIABLES", false)?);
        for query in self.settings.queries.clone() {
            let value = match expands {
                _ if has_dollar(&query) => self.expand(&query, Scope::Global, Mode::Lenient)?,
                true => self.expand(&cat!["${", query, "}"], Scope::Global, Mode::Lenient)?,
                false => self.lookup(Scope::Global, &query).unwrap_or_default().to_vec(),
            };
            self.print(cat![value, "\n"]);
        }
        Ok(())
    }

    fn choose_goals(&mut self) -> Outcome<Vec<NodeId>> {
        if !self.settings.goals.is_empty() {
            return self.settings.goals.clone().iter().map(|name| self.node(name)).collect();
        }
        let Some(main) = self.graph.main else { return Err(self.fatal(b"no target to make.")) };
        self.append(Scope::Global, b".TARGETS", &self.graph[main].name.clone());
        Ok([main].into())
    }
}
