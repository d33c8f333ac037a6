//! `make`, `done`, `makp` and `prev`: rules become steps, and their blocking becomes barriers.

use super::reader::{Line, Reader};
use super::{Halt, Mention, Role};
use crate::engine::{Build, Progress, Quirk, RecipeId, Rigour, StepId, Traits};
use crate::report::{Place, Problem};
use crate::text::{spelling, words};
use alloc::{format, string::String};

const ATTRIBUTES: [&str; 4] = ["dontcare", "ignore", "notrace", "virtual"];

/// A `make` whose `done` has not come yet.
pub(super) struct OpenRule {
    pub step: StepId,
    pub place: Place,
    pub recipe: Option<RecipeId>,
    /// Where its own mentions start.
    pub first_mention: usize,
    pub kind: Kind,
    /// Whether it is a named target or inside one.
    pub is_wanted: bool,
    pub uses_changes: bool,
    attributes: Attributes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    New,
    /// It repeats this rule, a file with no action, and takes its place from here on.
    Continuing(StepId),
    /// It repeats any other rule. The rules inside it are still made.
    Skipped,
}

#[derive(Clone, Copy, Default)]
struct Attributes {
    traits: Traits,
    notrace: bool,
    generated: bool,
    joint: bool,
}

impl Reader {
    pub(super) fn make(&mut self, build: &mut Build<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("make", line)?;
        let place = build.sources.keep(line.place);
        let earlier = build.graph.find(name);
        if let Some(step) = earlier {
            self.repetition(build, line, step)?;
        }
        let is_final = |&step: &StepId| {
            let (traits, progress) = (build.graph[step].traits, build.graph[step].progress);
            traits.has(Traits::ACTION) || traits.has(Traits::VIRTUAL) || progress == Progress::Open
        };
        let mut attributes = Attributes::default();
        let (step, kind) = match earlier {
            Some(step) if is_final(&step) => (step, Kind::Skipped),
            Some(step) => {
                attributes.traits = build.graph[step].traits.only(Traits::ATTRIBUTES);
                (build.graph.add_instead_of(step, place)?, Kind::Continuing(step))
            }
            None => (build.graph.add(name, place)?, Kind::New),
        };
        self.parse_attributes(build, line, &mut attributes)?;
        match kind {
            Kind::New => {}
            Kind::Continuing(_) => build.note_quirk(place, Quirk::ContinuingRepeat, self.passes()),
            Kind::Skipped if build.graph[step].progress == Progress::Open => {
                build.note_quirk(place, Quirk::NestedRepeat, self.passes())
            }
            Kind::Skipped => build.note_quirk(place, Quirk::SkippedRepeat, self.passes()),
        }
        if kind != Kind::Skipped {
            self.apply(build, step, attributes);
        }
        self.rules.push(OpenRule {
            step,
            place,
            recipe: None,
            first_mention: self.mentions.len(),
            kind,
            is_wanted: self.targets.claim(name) || self.is_wanted(),
            uses_changes: false,
            attributes,
        });
        Ok(())
    }

    pub(super) fn open_nameless_rule(
        &mut self,
        build: &mut Build<'_>,
        place: Place,
    ) -> Result<(), Problem> {
        let (place, first_mention) = (build.sources.keep(place), self.mentions.len());
        let (step, attributes) = (build.graph.add_hidden(b"", place)?, Attributes::default());
        let (kind, is_wanted) = (Kind::New, self.is_wanted());
        self.rules.push(OpenRule {
            step,
            place,
            recipe: None,
            first_mention,
            kind,
            is_wanted,
            uses_changes: false,
            attributes,
        });
        Ok(())
    }

    pub(super) fn done(&mut self, build: &mut Build<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let Some(mut rule) = self.rules.pop() else {
            return Err(Problem::Syntax("done", "no make or loop is open").into());
        };
        let name = build.graph.name(rule.step);
        if !line.argument.is_empty() && !name.is_empty() && line.argument != name {
            let help = format!("the open rule began on line {}", rule.place.line);
            build.tolerate(
                line.place,
                Problem::MismatchedDone(line.argument.into(), name.into()).advise(help),
            )?;
        }
        if !line.operand.is_empty() {
            let problem = Problem::AttributesOnDone(line.operand.into());
            match self.level.number() {
                0 => build.deprecate(line.place, || problem),
                1 => build.warn(line.place, &problem),
                _ => build.tolerate(line.place, problem)?,
            }
            self.parse_attributes(build, line, &mut rule.attributes)?;
        }
        if rule.kind == Kind::Skipped {
            // What is inside goes to the enclosing rule, unlisted.
            let inside = &mut self.mentions[rule.first_mention..];
            inside
                .iter_mut()
                .filter(|m| m.role == Role::Listed)
                .for_each(|m| m.role = Role::Unlisted);
            self.refer_to(build, rule.step);
            return Ok(());
        }
        self.complete(build, &rule, line.place.line)
    }

    pub(super) fn makp(&mut self, build: &mut Build<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("makp", line)?;
        if let Some(step) = build.graph.find(name) {
            let help = String::from("'prev' refers to a rule that is declared already");
            return Err(repetition_problem(build, step).advise(help).into());
        }
        self.declare_file(build, line)
    }

    pub(super) fn prev(&mut self, build: &mut Build<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("prev", line)?;
        match build.graph.find(name) {
            Some(_) if !line.operand.is_empty() && !self.level.is_legacy() => {
                return Err(Problem::AttributesOnPrev(line.operand.into()).into());
            }
            Some(step) => {
                if build.graph[step].progress == Progress::Open {
                    self.repetition(build, line, step)?;
                    build.note_quirk(line.place, Quirk::IdlePrev, self.passes());
                }
                self.refer_to(build, step);
            }
            None if self.level.is_legacy() => {
                build.note_quirk(line.place, Quirk::IdlePrev, self.passes());
                build.deprecate(line.place, || Problem::NotMade(name.into()));
                let step = build.graph.add_hidden(name, Place::default())?;
                self.mentions.push(Mention { step, role: Role::NameOnly });
            }
            None if self.may_be_declared_unseen(build, name) => self.declare_file(build, line)?,
            None if self.level.allows_old_forms() => {
                build.note_quirk(line.place, Quirk::DeclaringPrev, self.passes());
                let help = String::from("from strict level 4 on, 'makp' declares a file");
                build.deprecate(line.place, || Problem::NotMade(name.into()).advise(help));
                self.declare_file(build, line)?;
            }
            None => {
                let help = spelling::suggest(name, build.graph.names())
                    .unwrap_or_else(|| "'makp' declares a file that no rule makes".into());
                return Err(Problem::NotMade(name.into()).advise(help).into());
            }
        }
        Ok(())
    }

    /// Whether a survey has had to leave out something that may declare `name`.
    fn may_be_declared_unseen(&self, build: &Build<'_>, name: &[u8]) -> bool {
        // Libraries began to install lists of their headers when `prev` stopped declaring files.
        let is_installed = || {
            !self.level.allows_old_forms()
                && self.variables.value(b"INSTALLROOT").is_some_and(|root| name.starts_with(root))
        };
        let survey = build.survey.as_ref().filter(|survey| survey.rigour != Rigour::Exact);
        survey.is_some_and(|it| it.is_partly_blind || (it.lacks_bound_headers && is_installed()))
    }

    /// Whether the present line is inside a named target, or no target is named.
    pub(super) fn is_wanted(&self) -> bool {
        self.rules.last().map_or_else(|| self.targets.is_everything(), |rule| rule.is_wanted)
    }

    /// Makes an earlier rule a prerequisite that holds back all that follows.
    pub(super) fn depend_on(&mut self, build: &mut Build<'_>, step: StepId, role: Role) {
        if build.graph[step].progress == Progress::Open {
            // An edge to an enclosing rule would close a circle.
            if role == Role::Listed {
                self.mentions.push(Mention { step, role: Role::NameOnly });
            }
            return;
        }
        if build.graph[step].progress == Progress::Dormant && self.needs_now(build, step) {
            self.demand(build, step);
        }
        build.hold_back_for(step);
        self.mentions.push(Mention { step, role });
    }

    fn refer_to(&mut self, build: &mut Build<'_>, step: StepId) {
        self.depend_on(build, step, self.role());
    }

    fn role(&self) -> Role {
        let is_unlisted = self.file.unlisted_depth == Some(self.rules.len());
        if is_unlisted { Role::Unlisted } else { Role::Listed }
    }

    /// A rule with no block.
    fn declare_file(&mut self, build: &mut Build<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let mut attributes = Attributes::default();
        self.parse_attributes(build, line, &mut attributes)?;
        let step = build.graph.add(line.argument, build.sources.keep(line.place))?;
        self.apply(build, step, attributes);
        build.graph.close(step, [])?;
        if self.targets.claim(line.argument) || self.is_wanted() {
            build.schedule(step);
        }
        self.mentions.push(Mention { step, role: self.role() });
        Ok(())
    }

    fn complete(&mut self, build: &mut Build<'_>, rule: &OpenRule, line: u32) -> Result<(), Halt> {
        let step = rule.step;
        self.apply(build, step, rule.attributes);
        // Generated Mamfiles have actions that make their target only on the systems that need it.
        if rule.attributes.generated {
            build.graph[step].traits.add(Traits::OPTIONAL);
        }
        // It lists what the enclosing action writes beside its target, which is no input of that action.
        if rule.attributes.joint && rule.recipe.is_none() {
            build.graph[step].traits.add(Traits::UNTIMED);
        }
        if let Kind::Continuing(earlier) = rule.kind {
            // An action cannot depend on its own target, only on what that depended on.
            let inherited = match build.graph.prerequisites(earlier) {
                [_, ..] if rule.recipe.is_none() => &[earlier],
                prerequisites => prerequisites,
            };
            self.mentions
                .extend(inherited.iter().map(|&step| Mention { step, role: Role::Unlisted }));
        }
        let mentions = &self.mentions[rule.first_mention..];
        let prerequisites = mentions.iter().filter(|mention| mention.role != Role::NameOnly);
        build.graph.close(step, prerequisites.map(|mention| mention.step))?;
        let overlaps =
            self.level.allows_parallel_jobs() && !rule.attributes.traits.has(Traits::VIRTUAL);
        if let Some(id) = rule.recipe {
            let recipe = &mut self.recipes[id];
            if !recipe.holes.is_empty() {
                recipe.mentions = mentions.into();
            }
            recipe.shim = self.shim.ready();
            recipe.level = self.level;
            recipe.last_line = line;
            recipe.horizon = (build.graph.len() as u32, self.actions_so_far);
            recipe.is_traced = !rule.attributes.notrace;
            recipe.overlaps = overlaps;
            recipe.uses_changes = rule.uses_changes;
            self.actions_so_far += 1;
            build.graph[step].recipe = Some(id);
        }
        self.mentions.truncate(rule.first_mention);
        if rule.is_wanted {
            self.demand_groups_of(build, step);
            self.schedule(build, step);
        }
        self.mentions.push(Mention { step, role: self.role() });
        Ok(())
    }

    /// Puts a complete rule on the agenda, with the barriers that its `done` line stands for.
    pub(super) fn schedule(&self, build: &mut Build<'_>, step: StepId) {
        for index in 0..build.graph.prerequisites(step).len() {
            build.hold_back_for(build.graph.prerequisites(step)[index]);
        }
        build.schedule(step);
        match build.graph[step].recipe.map(|id| self.recipes[id].overlaps) {
            Some(false) => build.hold_back_for(step),
            Some(true) if !build.options.allows_reordering() => build.take_turns_after(step),
            Some(true) | None => {}
        }
    }

    fn repetition(&self, build: &mut Build<'_>, line: &Line<'_>, step: StepId) -> Result<(), Halt> {
        let earlier = build.graph[step].place;
        let file = bstr::BStr::new(build.sources.path(earlier.context));
        let help = format!("its rule begins at {file}:{}", earlier.line);
        let problem = repetition_problem(build, step).advise(help);
        if !self.level.allows_repeats() {
            return Ok(build.tolerate(line.place, problem)?);
        }
        build.warn(line.place, &problem);
        Ok(())
    }

    fn parse_attributes(
        &self,
        build: &mut Build<'_>,
        line: &Line<'_>,
        attributes: &mut Attributes,
    ) -> Result<(), Problem> {
        for word in words(line.operand) {
            match word {
                b"virtual" => attributes.traits.add(Traits::VIRTUAL),
                b"dontcare" => attributes.traits.add(Traits::OPTIONAL),
                b"ignore" => attributes.traits.add(Traits::UNTIMED),
                b"notrace" => attributes.notrace = true,
                b"implicit" if self.level.allows_old_forms() => {
                    attributes.traits.add(Traits::OPTIONAL);
                    build.deprecate(line.place, || {
                        Problem::Deprecated(word.into()).advise(advice_on(word))
                    });
                }
                b"archive" | b"joint" | b"generated" if self.level.is_legacy() => {
                    attributes.generated |= word == b"generated";
                    attributes.joint |= word == b"joint";
                    build.deprecate(line.place, || {
                        Problem::Deprecated(word.into()).advise(advice_on(word))
                    });
                }
                b"archive" | b"joint" | b"generated" if self.level.is_loose() => {
                    build.warn(line.place, &Problem::Deprecated(word.into()));
                }
                _ => build.tolerate(
                    line.place,
                    Problem::UnknownAttribute(word.into()).advise(advice_on(word)),
                )?,
            }
        }
        Ok(())
    }

    fn apply(&mut self, build: &mut Build<'_>, step: StepId, attributes: Attributes) {
        build.graph[step].traits.add(attributes.traits);
        if attributes.generated {
            self.viewpath.mark_generated(build, step, self.actions_so_far);
        }
        // Generated Mamfiles name licence files that were never shipped.
        if self.level.is_legacy() && build.graph.name(step).ends_with(b".lic") {
            build.graph[step].traits.add(Traits::OPTIONAL);
        }
    }
}

fn name_of<'a>(command: &'static str, line: &Line<'a>) -> Result<&'a [u8], Problem> {
    match line.argument {
        [] => Err(Problem::Syntax(command, "it needs the name of a rule")),
        name => Ok(name),
    }
}

fn repetition_problem(build: &Build<'_>, step: StepId) -> Problem {
    let name = build.graph.name(step).into();
    match build.graph[step].progress {
        Progress::Open => Problem::BeingMade(name),
        _ => Problem::AlreadyMade(name),
    }
}

fn advice_on(word: &[u8]) -> Option<String> {
    match word {
        b"implicit" => Some("from strict level 4 on, write 'dontcare'".into()),
        b"archive" | b"joint" | b"generated" => Some("from strict level 2 on, leave it out".into()),
        _ => spelling::suggest(word, ATTRIBUTES.map(str::as_bytes)),
    }
}
