//! Reads a Mamfile into a [`Plan`] in place of building it. Every step counts as out of date.

use super::agenda::Item;
use super::{Baseline, Build, Fault, Language, Resume, StepId, Traits};
use crate::host::Status;
use crate::plan::{Commands, Keep, Plan, Rule};
use crate::report::{Place, Problem, Severity, Title};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{boxed::Box, string::String, vec::Vec};
use hashbrown::HashSet;

/// How closely a survey must follow what a build would do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rigour {
    /// It is an error if a line depends on an action that has not run.
    Exact,
    /// That is a warning.
    Approximate,
    /// Only names and edges matter, and those as a rule do not depend on it.
    Outline,
    /// Nothing runs, not even a script, and reading goes on after an error.
    Textual,
}

/// An old form that the reader has met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Quirk {
    /// A `prev` that adds no prerequisite: of an enclosing rule or, at level 0, of none.
    IdlePrev,
    /// A `prev` that declares a file.
    DeclaringPrev,
    /// A second `make` of a name, whose action is skipped.
    SkippedRepeat,
    /// A second `make` of an enclosing rule.
    NestedRepeat,
    /// A second `make` of a name that had no action.
    ContinuingRepeat,
}

pub(crate) struct Survey {
    pub rigour: Rigour,
    /// Whether to warn of the old forms that the file's level accepts in silence.
    pub is_pedantic: bool,
    /// The libraries that other directories of `-r` make, each with its directory.
    pub libraries: Vec<(Vec<u8>, Vec<u8>)>,
    /// Whether any rule may be unknown, since the script or the file that names it was left out.
    pub is_partly_blind: bool,
    /// The same for installed headers, since a bound library is not installed yet.
    pub lacks_bound_headers: bool,
    /// By their lines in the Mamfile itself.
    pub quirks: HashSet<(u32, Quirk)>,
    /// The same inside loops, by the line of each loop and the number of its passes still to come.
    pub quirks_by_pass: BTreeMap<(u32, usize), BTreeSet<(u32, Quirk)>>,
    /// Whether the compiler's variables are unknown, since `mamprobe` is not built yet.
    pub lacks_probe: bool,
    /// Whether a bound library that another directory makes is not there yet.
    pub lacks_library: bool,
}

impl Survey {
    pub fn new(rigour: Rigour) -> Self {
        Self {
            rigour,
            is_pedantic: false,
            libraries: Vec::new(),
            is_partly_blind: false,
            lacks_bound_headers: false,
            quirks: HashSet::new(),
            quirks_by_pass: BTreeMap::new(),
            lacks_probe: false,
            lacks_library: false,
        }
    }
}

impl Build<'_> {
    /// The plan is whole only if the status is a success.
    pub fn survey(
        mut self,
        survey: Survey,
        open: impl FnOnce(&mut Self) -> Result<Box<dyn Language>, Fault>,
    ) -> (Plan, Survey, Status) {
        self.survey = Some(survey);
        let mut surveyor = Surveyor::default();
        let language = self.find_views().and_then(|()| open(&mut self));
        if let Err(fault) =
            language.and_then(|mut language| surveyor.take_all(&mut self, &mut *language))
        {
            self.fail(fault);
        }
        let reasons = [Keep::Makefile].into_iter().chain(core::iter::repeat(Keep::IncludedFile));
        surveyor.plan.kept = self.sources.paths().map(Vec::from).zip(reasons).collect();
        let survey = self.survey.take().unwrap_or(Survey::new(Rigour::Exact));
        (surveyor.plan, survey, self.status())
    }

    /// Whether this is a survey that runs nothing at all.
    pub fn is_textual(&self) -> bool {
        self.survey.as_ref().is_some_and(|survey| survey.rigour == Rigour::Textual)
    }

    /// Whether a variable that is undefined may be so only because a library is not installed yet, or an
    /// included file is not made yet. The rules whose names have it are then unknown too.
    pub fn may_lack_variables(&mut self) -> bool {
        let survey = self.survey.as_mut().filter(|it| match it.rigour {
            Rigour::Textual => it.lacks_bound_headers,
            Rigour::Outline => it.lacks_bound_headers || it.is_partly_blind,
            Rigour::Exact | Rigour::Approximate => false,
        });
        survey.map(|survey| survey.is_partly_blind = true).is_some()
    }

    /// Gives `problem` back, unless reading is to go on after errors. Then it reports that.
    pub fn tolerate(&mut self, place: Place, problem: Problem) -> Result<(), Problem> {
        if !self.is_textual() || problem.is_fatal() {
            return Err(problem);
        }
        let error = self.diagnose(Severity::Error, place, &problem);
        self.agenda.push(Item::Report(Box::new(error)));
        Ok(())
    }

    /// Warns of an old form, if that is what the survey is for.
    pub fn deprecate(&mut self, place: Place, problem: impl FnOnce() -> Problem) {
        if self.survey.as_ref().is_some_and(|survey| survey.is_pedantic) {
            self.warn(place, &problem());
        }
    }

    /// `passes` has each open loop, with the number of its passes still to come.
    pub fn note_quirk(
        &mut self,
        place: Place,
        quirk: Quirk,
        passes: impl Iterator<Item = (Place, usize)>,
    ) {
        if let Some(survey) = self.survey.as_mut().filter(|_| self.sources.is_in_first_file(place))
        {
            survey.quirks.insert((place.line, quirk));
            for (start, remaining) in passes {
                let pass = survey.quirks_by_pass.entry((start.line, remaining)).or_default();
                pass.insert((place.line, quirk));
            }
        }
    }

    /// Says that what follows depends on `missing`, which only a build can make.
    pub fn lack(&mut self, place: Place, missing: &[u8], help: String) -> Result<(), Problem> {
        let problem = Problem::NotBuiltYet(missing.into()).advise(help);
        match self.survey.as_ref().map(|survey| survey.rigour) {
            Some(Rigour::Exact) => return Err(problem),
            Some(Rigour::Approximate) => self.warn(place, &problem),
            Some(Rigour::Outline | Rigour::Textual) | None => {}
        }
        Ok(())
    }
}

type FileAndLine = (Vec<u8>, u32);

#[derive(Default)]
pub(crate) struct Surveyor {
    pub plan: Plan,
    /// For each step, its place in the plan.
    indices: Vec<Option<usize>>,
    awaited: Vec<usize>,
    /// So that a line in a loop is reported once.
    reported: HashSet<(Option<FileAndLine>, String)>,
}

impl Surveyor {
    /// Takes the steps that a front end has scheduled. Those of the next round come after them all.
    pub fn take_round(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
    ) -> Result<(), Fault> {
        let first = self.plan.rules.len();
        self.take_all(build, language)?;
        let rules = &self.plan.rules;
        let awaited: HashSet<usize> = rules[first..]
            .iter()
            .flat_map(|it| &it.awaited)
            .chain(&self.awaited)
            .copied()
            .collect();
        let rest = (first..rules.len())
            .filter(|it| rules[*it].commands.is_some() && !awaited.contains(it));
        let rest: Vec<usize> = rest.collect();
        self.awaited.extend(rest);
        Ok(())
    }

    fn take_all(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
    ) -> Result<(), Fault> {
        loop {
            let resume = language.read(build);
            self.indices.resize(build.graph.len(), None);
            while let Some(item) = build.agenda.pop_unseen() {
                match item {
                    Item::Step(step) => self.take(build, language, step)?,
                    Item::Barrier(step) => self.awaited.extend(self.indices[step.0 as usize]),
                    Item::Report(diagnostic) => {
                        let line =
                            diagnostic.location.as_ref().map(|at| (at.file.clone(), at.line));
                        if self.reported.insert((line, diagnostic.message.clone())) {
                            build.announce(*diagnostic);
                        }
                    }
                }
            }
            if resume? == Resume::Never {
                return Ok(());
            }
        }
    }

    fn take(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        step: StepId,
    ) -> Result<(), Fault> {
        let (traits, place) = (build.graph[step].traits, build.graph[step].place);
        let (name, is_virtual) = (build.graph.name(step).to_vec(), traits.has(Traits::VIRTUAL));
        let (mut commands, mut last_line) = (None, place.line);
        if let Some(recipe) = build.graph[step].recipe.take() {
            let script = language.script(step, recipe, &Baseline::Nothing, build)?;
            language.discard(recipe);
            if let Title::Rule { lines, .. } = script.title {
                last_line = lines.1;
            }
            commands = Some(Commands::of(&script));
        }
        let is_source = !is_virtual && commands.is_none();
        let path = is_source.then(|| build.path_of(step)).flatten().unwrap_or_else(|| name.clone());
        let mut seen = HashSet::new();
        let prerequisites =
            build.graph.prerequisites(step).iter().filter_map(|it| self.indices[it.0 as usize]);
        let rule = Rule {
            is_named: build.graph.find(&name) == Some(step),
            present: if is_virtual { None } else { build.host.stat(&path).map(|stat| stat.kind) },
            name,
            path,
            directory: Vec::new(),
            is_virtual,
            is_optional: traits.has(Traits::OPTIONAL),
            is_untimed: traits.has(Traits::UNTIMED),
            file: build.sources.path(place.context).into(),
            lines: (place.line, last_line),
            prerequisites: prerequisites.filter(|&index| seen.insert(index)).collect(),
            awaited: core::mem::take(&mut self.awaited),
            commands,
        };
        self.indices[step.0 as usize] = Some(self.plan.rules.len());
        self.plan.rules.push(rule);
        Ok(())
    }
}
