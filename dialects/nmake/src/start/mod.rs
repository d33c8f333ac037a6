//! A run from its command line to its exit status.

mod arguments;
mod idle;
mod probe;
mod rules;
mod views;

pub use idle::Looks;

use crate::make::Progress;
use crate::prelude::*;
use crate::text::{number, path};
use crate::variables::Origin;
use arguments::Request;
use mamake_core::host::Status;

/// Counts nested runs, so that a makefile that calls itself comes to an end.
const LEVEL: &[u8] = b"MAMAKE_NMAKE_LEVEL";
const DEEPEST_LEVEL: i64 = 100;

const DEFAULTS: [(&str, &str); 7] = [
    ("MAKEARGS", "Nmakeargs:nmakeargs:Makeargs:makeargs"),
    ("MAKEFILES", "Nmakefile:nmakefile:Makefile:makefile"),
    ("MAKEPP", "$(MAKERULESPATH:/:/ /G:D:X=cpp:P=X:O=1)"),
    ("MAKERULES", "makerules"),
    (
        "MAKERULESPATH",
        "$(LOCALRULESPATH):$(PATH:/:/ /G:D:B=lib/make:@/ /:/G):$(INSTALLROOT|HOME)/lib/make:/usr/local/lib/make:/usr/lib/make",
    ),
    // Base rules compare the date at its end with that of the language they need.
    ("MAKEVERSION", concat!("mamake ", env!("CARGO_PKG_VERSION"), " for nmake 5.7 2012-06-20")),
    ("OLDMAKE", "make"),
];

impl Make<'_, '_> {
    pub fn main(&mut self) -> Status {
        let start = self.engine.site().host.now();
        if self.repeats_idle_run() {
            return Status::SUCCESS;
        }
        let mut outcome = self.load().and_then(|request| {
            let made = self.make_goals(&request);
            self.clean_up(made)
        });
        self.save_retained();
        outcome = outcome.and(self.flush_journal());
        let failed = self.tally.failed_actions;
        if failed > 0 && self.settings.is_on(Setting::KeepGoing) {
            self.say(&cat![
                "*** ",
                failed,
                if failed == 1 { " action failed" } else { " actions failed" }
            ]);
        }
        match outcome {
            Ok(()) if failed + self.tally.errors > 0 => Status::Exited(1),
            Ok(()) | Err(Halt::Exit(0)) => {
                self.finish_survey();
                self.note_idle_run(start);
                Status::SUCCESS
            }
            Err(Halt::Error(code) | Halt::Exit(code)) => Status::Exited(code),
            Err(Halt::Interrupted(signal)) => Status::Signalled(signal),
        }
    }

    /// Reads the command line, the base rules and the makefiles.
    fn load(&mut self) -> Outcome<Request> {
        self.set_defaults()?;
        let request = self.read_arguments()?;
        self.set_views()?;
        let makefiles = self.find_makefiles()?;
        let first = makefiles.first().map_or(&b"/dev/null"[..], |(name, _)| name);
        self.variables.force(b"MAKEFILE", first, Origin::BaseRules);
        self.open_journal(path::split(first).1)?;
        self.variables.origin = Origin::BaseRules;
        self.reader.is_in_base_rules = true;
        self.load_rules(makefiles.first().and_then(|(_, text)| crate::read::rules_of(text)))?;
        self.reader.is_in_base_rules = false;
        self.make_all(
            &self.atoms.ids().filter(|&id| self.atoms[id].is_immediate()).collect::<Vec<_>>(),
        )?;
        for name in self.settings.list(Setting::Global) {
            self.note(b".GLOBALFILES", &name)?;
            if !self.include(&rules::source_name(&name), false)? {
                return Err(self.fail(&cat![name, ": cannot read"]));
            }
        }
        (self.variables.origin, self.reader.is_in_makefiles) = (Origin::Makefile, true);
        for (name, text) in &makefiles {
            self.note(b".MAKEFILES", name)?;
            self.read_makefile(name, text)?;
        }
        self.reader.is_in_makefiles = false;
        self.check_arguments(&request)?;
        Ok(request)
    }

    fn note(&mut self, list: &[u8], name: &[u8]) -> Outcome<()> {
        let (list, id) = (self.atom(list)?, self.atom(name)?);
        self.add_prerequisites(list, &[id], false);
        Ok(())
    }

    fn set_defaults(&mut self) -> Outcome<()> {
        let options = self.options;
        DEFAULTS
            .iter()
            .for_each(|(name, value)| self.variables.set(name.as_bytes(), value.as_bytes()));
        self.variables.force(b"MAKE", &crate::text::quote(&options.program), Origin::BaseRules);
        self.variables.force(b"PWD", &options.directory, Origin::Environment);
        if self.maps_graph() {
            self.variables.set(b".AR.RETAIN", b"1");
        }
        for name in self.variables.raw(b"MAKEIMPORT").split_str(":") {
            if let Some(variable) = self.variables.get(name) {
                self.variables.force(name, &variable.primary(), Origin::Import);
            }
        }
        let jobs = self.variables.raw(b"NPROC");
        if number(&jobs) > 0 {
            self.settings.put(Setting::Jobs, &jobs);
        }
        let level = number(&self.variables.raw(LEVEL));
        if level >= DEEPEST_LEVEL {
            return Err(self.fail(&cat!["over the limit of ", DEEPEST_LEVEL, " nested runs"]));
        }
        let mut environment = options.environment.clone();
        environment.retain(|(name, _)| name != LEVEL && name != b"PWD");
        // Actions find the programs that were made here.
        if let Some((_, search)) =
            environment.iter_mut().find(|(name, value)| name == b"PATH" && !value.starts_with(b":"))
        {
            search.insert(0, b':');
        }
        environment
            .extend([(LEVEL.into(), cat![level + 1]), (cat!["PWD"], options.directory.clone())]);
        if let Some(system) = self.engine.site().host.system() {
            system.set_directory_and_environment(options.directory.clone(), environment);
        }
        Ok(())
    }

    /// Makes an atom such as `.INIT`, if anything has been said of it.
    fn make_if_defined(&mut self, name: &[u8]) -> Outcome<()> {
        let Some(id) = self.atoms.find(name).filter(|&id| self.atoms[id].is(Traits::TARGET)) else {
            return Ok(());
        };
        self.atoms[id].add(Traits::VIRTUAL | Traits::FORCE);
        self.make_now(id)?;
        self.atoms.forget_search_paths();
        Ok(())
    }

    fn make_goals(&mut self, request: &Request) -> Outcome<()> {
        // What these change would be kept in the compiled makefile, so here every run needs them.
        self.make_if_defined(b".COMPINIT")?;
        self.make_if_defined(b".COMPDONE")?;
        if self.settings.is_on(Setting::Compile) {
            return Err(Halt::Exit(0));
        }
        request.targets.iter().try_for_each(|name| self.note(b".ARGS", name))?;
        self.variables.origin = Origin::Action;
        self.make_if_defined(b".MAKEINIT")?;
        self.walk.has_begun = true;
        for script in &request.scripts {
            self.read_source(b"command line", script)?;
        }
        for id in self.atoms.ids() {
            let atom = &self.atoms[id];
            if atom.is(Traits::DYNAMIC) && atom.is(Traits::TARGET) {
                self.expand_dynamic(id)?;
            }
        }
        self.scan_parameter_files()?;
        self.make_if_defined(b".INIT")?;
        if self.settings.is_on(Setting::List) {
            self.dump();
            return Err(Halt::Exit(0));
        }
        let (arguments, main) = (self.atom(b".ARGS")?, self.atom(b".MAIN")?);
        if self.atoms[arguments].prerequisites.is_empty() {
            self.atoms[arguments].prerequisites = self.atoms[main].prerequisites.clone();
        }
        if self.atoms[arguments].prerequisites.is_empty() {
            let makefile = self.variables.raw(b"MAKEFILE");
            return Err(
                self.fail(&cat![path::base_name(&makefile), ": a main target must be specified"])
            );
        }
        // A goal may change the list of those that are left.
        while !self.atoms[arguments].prerequisites.is_empty() {
            let goal = self.atoms[arguments].prerequisites.remove(0);
            let goals = if self.atoms[goal].is(Traits::DYNAMIC) {
                self.expand_dynamic(goal)?
            } else {
                vec![goal]
            };
            match &*self.atoms[goal].name {
                b"query" | b".QUERY" | b".DEBUG" if !self.atoms[goal].is(Traits::TARGET) => {
                    self.query(&[])?
                }
                _ => self.make_all(&goals)?,
            }
            self.spend(1)?;
        }
        self.wait_for_jobs()
    }

    /// `.DONE` is made however the goals went.
    fn clean_up(&mut self, made: Outcome<()>) -> Outcome<()> {
        self.budget = Default::default();
        self.reader.place = None;
        self.variables.restore(0);
        self.wind_down()?;
        match made {
            Err(Halt::Exit(_)) => return made,
            Err(Halt::Interrupted(_)) => {
                self.host().system().into_iter().for_each(|system| system.forget_interrupt());
                self.make_if_defined(b".INTERRUPT")?;
            }
            Err(Halt::Error(_)) if self.function_named(b".ERROR").is_none() => {
                self.make_if_defined(b".ERROR")?
            }
            _ => {}
        }
        let done = [&b".DONE"[..], b".MAKEDONE"]
            .into_iter()
            .try_for_each(|name| self.make_if_defined(name));
        self.wind_down()?;
        self.dump();
        made.and(done)
    }

    /// What `--list`, `--ruledump` and `--vardump` ask for.
    fn dump(&mut self) {
        let [wants_rules, wants_variables] =
            [Setting::RuleDump, Setting::VarDump].map(|it| self.settings.is_on(it));
        let wants_all = self.settings.is_on(Setting::List) && !wants_rules && !wants_variables;
        let mut text = Bytes::new();
        if wants_variables || wants_all {
            let mut names: Vec<&Name> = self.variables.names().collect();
            names.sort_unstable();
            text.extend(
                names
                    .into_iter()
                    .flat_map(|name| cat![name, " = ", self.variables.raw(name), b'\n']),
            );
        }
        if wants_rules || wants_all {
            let is_shown = |&id: &AtomId| {
                self.atoms[id].is(Traits::TARGET) || self.atoms[id].progress != Progress::NotYet
            };
            text.extend(self.atoms.ids().filter(is_shown).flat_map(|id| self.describe(id)));
        }
        if !text.is_empty() {
            self.write_output(&text);
        }
    }
}
