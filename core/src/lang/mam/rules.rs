//! `make`, `done`, `makp` and `prev`: rules become steps, and their blocking becomes barriers.

use super::reader::{Line, Reader};
use super::{Halt, Mention, Role};
use crate::frontend::analysis::{Lint, Precision};
use crate::frontend::{Context, analysis};
use crate::graph::{Flags, RecipeId, StepId, StepState};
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
    flags: Flags,
    notrace: bool,
    generated: bool,
    joint: bool,
}

impl Reader {
    pub(super) fn make(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("make", line)?;
        let place = cx.sources.keep(line.place);
        let earlier = cx.graph.find(name);
        if let Some(step) = earlier {
            self.repetition(cx, line, step)?;
        }
        let is_final = |&step: &StepId| {
            let (flags, progress) = (cx.graph[step].flags, cx.graph[step].state());
            flags.contains(Flags::ACTION)
                || flags.contains(Flags::VIRTUAL)
                || progress == StepState::Open
        };
        let mut attributes = Attributes::default();
        let (step, kind) = match earlier {
            Some(step) if is_final(&step) => (step, Kind::Skipped),
            Some(step) => {
                attributes.flags = cx.graph[step].flags.intersection(Flags::ATTRIBUTES);
                (cx.graph.add_instead_of(step, place)?, Kind::Continuing(step))
            }
            None => (cx.graph.add(name, place)?, Kind::New),
        };
        self.parse_attributes(cx, line, &mut attributes)?;
        match kind {
            Kind::New => {}
            Kind::Continuing(_) => {
                analysis::note_lint(cx, place, Lint::ContinuingRepeat, self.passes())
            }
            Kind::Skipped if cx.graph[step].state() == StepState::Open => {
                analysis::note_lint(cx, place, Lint::NestedRepeat, self.passes())
            }
            Kind::Skipped => analysis::note_lint(cx, place, Lint::SkippedRepeat, self.passes()),
        }
        if kind != Kind::Skipped {
            self.apply(cx, step, attributes);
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
        cx: &mut Context<'_>,
        place: Place,
    ) -> Result<(), Problem> {
        let (place, first_mention) = (cx.sources.keep(place), self.mentions.len());
        let (step, attributes) = (cx.graph.add_hidden(b"", place)?, Attributes::default());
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

    pub(super) fn done(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let Some(mut rule) = self.rules.pop() else {
            return Err(Problem::Syntax("done", "no make or loop is open").into());
        };
        let name = cx.graph.name(rule.step);
        if !line.argument.is_empty() && !name.is_empty() && line.argument != name {
            let help = format!("the open rule began on line {}", rule.place.line);
            analysis::tolerate(
                cx,
                line.place,
                Problem::MismatchedDone(line.argument.into(), name.into()).advise(help),
            )?;
        }
        if !line.operand.is_empty() {
            let problem = Problem::AttributesOnDone(line.operand.into());
            match self.level.number() {
                0 => analysis::deprecate(cx, line.place, || problem),
                1 => cx.warn(line.place, &problem),
                _ => analysis::tolerate(cx, line.place, problem)?,
            }
            self.parse_attributes(cx, line, &mut rule.attributes)?;
        }
        if rule.kind == Kind::Skipped {
            // What is inside goes to the enclosing rule, unlisted.
            let inside = &mut self.mentions[rule.first_mention..];
            inside
                .iter_mut()
                .filter(|m| m.role == Role::Listed)
                .for_each(|m| m.role = Role::Unlisted);
            self.refer_to(cx, rule.step);
            return Ok(());
        }
        self.complete(cx, &rule, line.place.line)
    }

    pub(super) fn makp(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("makp", line)?;
        if let Some(step) = cx.graph.find(name) {
            let help = String::from("'prev' refers to a rule that is declared already");
            return Err(repetition_problem(cx, step).advise(help).into());
        }
        self.declare_file(cx, line)
    }

    pub(super) fn prev(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("prev", line)?;
        match cx.graph.find(name) {
            Some(_) if !line.operand.is_empty() && !self.level.is_legacy() => {
                return Err(Problem::AttributesOnPrev(line.operand.into()).into());
            }
            Some(step) => {
                if cx.graph[step].state() == StepState::Open {
                    self.repetition(cx, line, step)?;
                    analysis::note_lint(cx, line.place, Lint::IdlePrev, self.passes());
                }
                self.refer_to(cx, step);
            }
            None if self.level.is_legacy() => {
                analysis::note_lint(cx, line.place, Lint::IdlePrev, self.passes());
                analysis::deprecate(cx, line.place, || Problem::NotMade(name.into()));
                let step = cx.graph.add_hidden(name, Place::default())?;
                self.mentions.push(Mention { step, role: Role::NameOnly });
            }
            None if self.may_be_declared_unseen(cx, name) => self.declare_file(cx, line)?,
            None if self.level.allows_old_forms() => {
                analysis::note_lint(cx, line.place, Lint::DeclaringPrev, self.passes());
                let help = String::from("from strict level 4 on, 'makp' declares a file");
                analysis::deprecate(cx, line.place, || Problem::NotMade(name.into()).advise(help));
                self.declare_file(cx, line)?;
            }
            None => {
                let help = spelling::suggest(name, cx.graph.names())
                    .unwrap_or_else(|| "'makp' declares a file that no rule makes".into());
                return Err(Problem::NotMade(name.into()).advise(help).into());
            }
        }
        Ok(())
    }

    /// Whether a survey has had to leave out something that may declare `name`.
    fn may_be_declared_unseen(&self, cx: &Context<'_>, name: &[u8]) -> bool {
        // Libraries began to install lists of their headers when `prev` stopped declaring files.
        let is_installed = || {
            !self.level.allows_old_forms()
                && self.variables.value(b"INSTALLROOT").is_some_and(|root| name.starts_with(root))
        };
        let analysis =
            cx.analysis.as_ref().filter(|analysis| analysis.precision != Precision::Exact);
        analysis.is_some_and(|it| it.is_partly_blind || (it.lacks_bound_headers && is_installed()))
    }

    /// Whether the present line is inside a named target, or no target is named.
    pub(super) fn is_wanted(&self) -> bool {
        self.rules.last().map_or_else(|| self.targets.is_everything(), |rule| rule.is_wanted)
    }

    /// Makes an earlier rule a prerequisite that holds back all that follows.
    pub(super) fn depend_on(&mut self, cx: &mut Context<'_>, step: StepId, role: Role) {
        if cx.graph[step].state() == StepState::Open {
            // An edge to an enclosing rule would close a circle.
            if role == Role::Listed {
                self.mentions.push(Mention { step, role: Role::NameOnly });
            }
            return;
        }
        if cx.graph[step].state() == StepState::Dormant && self.needs_now(cx, step) {
            self.demand(cx, step);
        }
        cx.add_barrier(step);
        self.mentions.push(Mention { step, role });
    }

    fn refer_to(&mut self, cx: &mut Context<'_>, step: StepId) {
        self.depend_on(cx, step, self.role());
    }

    fn role(&self) -> Role {
        let is_unlisted = self.file.unlisted_depth == Some(self.rules.len());
        if is_unlisted { Role::Unlisted } else { Role::Listed }
    }

    /// A rule with no block.
    fn declare_file(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let mut attributes = Attributes::default();
        self.parse_attributes(cx, line, &mut attributes)?;
        let step = cx.graph.add(line.argument, cx.sources.keep(line.place))?;
        self.apply(cx, step, attributes);
        cx.graph.close(step, [])?;
        if self.targets.claim(line.argument) || self.is_wanted() {
            cx.schedule(step);
        }
        self.mentions.push(Mention { step, role: self.role() });
        Ok(())
    }

    fn complete(&mut self, cx: &mut Context<'_>, rule: &OpenRule, line: u32) -> Result<(), Halt> {
        let step = rule.step;
        self.apply(cx, step, rule.attributes);
        // Generated Mamfiles have actions that make their target only on the systems that need it.
        if rule.attributes.generated {
            cx.graph[step].flags.insert(Flags::OPTIONAL);
        }
        // It lists what the enclosing action writes beside its target, which is no input of that action.
        if rule.attributes.joint && rule.recipe.is_none() {
            cx.graph[step].flags.insert(Flags::UNTIMED);
        }
        if let Kind::Continuing(earlier) = rule.kind {
            // An action cannot depend on its own target, only on what that depended on.
            let inherited = match cx.graph.prerequisites(earlier) {
                [_, ..] if rule.recipe.is_none() => &[earlier],
                prerequisites => prerequisites,
            };
            self.mentions
                .extend(inherited.iter().map(|&step| Mention { step, role: Role::Unlisted }));
        }
        let mentions = &self.mentions[rule.first_mention..];
        let prerequisites = mentions.iter().filter(|mention| mention.role != Role::NameOnly);
        cx.graph.close(step, prerequisites.map(|mention| mention.step))?;
        let overlaps =
            self.level.allows_parallel_jobs() && !rule.attributes.flags.contains(Flags::VIRTUAL);
        if let Some(id) = rule.recipe {
            let recipe = &mut self.recipes[id];
            if !recipe.holes.is_empty() {
                recipe.mentions = mentions.into();
            }
            recipe.shim = self.shim.ready();
            recipe.level = self.level;
            recipe.last_line = line;
            recipe.horizon = (cx.graph.len() as u32, self.actions_so_far);
            recipe.is_traced = !rule.attributes.notrace;
            recipe.overlaps = overlaps;
            recipe.uses_changes = rule.uses_changes;
            self.actions_so_far += 1;
            cx.graph[step].recipe = Some(id);
        }
        self.mentions.truncate(rule.first_mention);
        if rule.is_wanted {
            self.demand_groups_of(cx, step);
            self.schedule(cx, step);
        }
        self.mentions.push(Mention { step, role: self.role() });
        Ok(())
    }

    /// Puts a complete rule on the agenda, with the barriers that its `done` line stands for.
    pub(super) fn schedule(&self, cx: &mut Context<'_>, step: StepId) {
        for index in 0..cx.graph.prerequisites(step).len() {
            cx.add_barrier(cx.graph.prerequisites(step)[index]);
        }
        cx.schedule(step);
        match cx.graph[step].recipe.map(|id| self.recipes[id].overlaps) {
            Some(false) => cx.add_barrier(step),
            Some(true) if !cx.options.allows_reordering() => cx.add_serial_barrier(step),
            Some(true) | None => {}
        }
    }

    fn repetition(&self, cx: &mut Context<'_>, line: &Line<'_>, step: StepId) -> Result<(), Halt> {
        let earlier = cx.graph[step].place;
        let file = bstr::BStr::new(cx.sources.path(earlier.context));
        let help = format!("its rule begins at {file}:{}", earlier.line);
        let problem = repetition_problem(cx, step).advise(help);
        if !self.level.allows_repeats() {
            return Ok(analysis::tolerate(cx, line.place, problem)?);
        }
        cx.warn(line.place, &problem);
        Ok(())
    }

    fn parse_attributes(
        &self,
        cx: &mut Context<'_>,
        line: &Line<'_>,
        attributes: &mut Attributes,
    ) -> Result<(), Problem> {
        for word in words(line.operand) {
            match word {
                b"virtual" => attributes.flags.insert(Flags::VIRTUAL),
                b"dontcare" => attributes.flags.insert(Flags::OPTIONAL),
                b"ignore" => attributes.flags.insert(Flags::UNTIMED),
                b"notrace" => attributes.notrace = true,
                b"implicit" if self.level.allows_old_forms() => {
                    attributes.flags.insert(Flags::OPTIONAL);
                    analysis::deprecate(cx, line.place, || {
                        Problem::Deprecated(word.into()).advise(advice_on(word))
                    });
                }
                b"archive" | b"joint" | b"generated" if self.level.is_legacy() => {
                    attributes.generated |= word == b"generated";
                    attributes.joint |= word == b"joint";
                    analysis::deprecate(cx, line.place, || {
                        Problem::Deprecated(word.into()).advise(advice_on(word))
                    });
                }
                b"archive" | b"joint" | b"generated" if self.level.is_loose() => {
                    cx.warn(line.place, &Problem::Deprecated(word.into()));
                }
                _ => analysis::tolerate(
                    cx,
                    line.place,
                    Problem::UnknownAttribute(word.into()).advise(advice_on(word)),
                )?,
            }
        }
        Ok(())
    }

    fn apply(&mut self, cx: &mut Context<'_>, step: StepId, attributes: Attributes) {
        cx.graph[step].flags.insert(attributes.flags);
        if attributes.generated {
            self.viewpath.mark_generated(cx, step, self.actions_so_far);
        }
        // Generated Mamfiles name licence files that were never shipped.
        if self.level.is_legacy() && cx.graph.name(step).ends_with(b".lic") {
            cx.graph[step].flags.insert(Flags::OPTIONAL);
        }
    }
}

fn name_of<'a>(command: &'static str, line: &Line<'a>) -> Result<&'a [u8], Problem> {
    match line.argument {
        [] => Err(Problem::Syntax(command, "it needs the name of a rule")),
        name => Ok(name),
    }
}

fn repetition_problem(cx: &Context<'_>, step: StepId) -> Problem {
    let name = cx.graph.name(step).into();
    match cx.graph[step].state() {
        StepState::Open => Problem::BeingMade(name),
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
