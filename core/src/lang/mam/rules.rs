//! `make`, `done`, `makp` and `prev`: rules become steps, and their blocking becomes barriers.

use super::input_stack::InputStack;
use super::level::Level;
use super::reader::Line;
use super::recipe::Actions;
use super::targets::{Targets, demand, is_virtual, schedule};
use super::variables::Variables;
use super::{Halt, Mention, Role};
use crate::frontend::analysis::{Lint, Precision};
use crate::frontend::{Context, analysis};
use crate::graph::{Flags, RecipeId, StepId, StepState};
use crate::report::{Place, Problem};
use crate::text::{spelling, words};
use alloc::{format, string::String, vec::Vec};

const ATTRIBUTES: [&str; 4] = ["dontcare", "ignore", "notrace", "virtual"];

/// A `make` whose `done` has not come yet.
pub(super) struct OpenRule {
    pub step: StepId,
    pub place: Place,
    pub recipe: Option<RecipeId>,
    /// Where the rule's own mentions start in [`RuleStack::mentions`].
    first_mention: usize,
    pub kind: Kind,
    /// Whether the rule is a named target or inside one.
    is_wanted: bool,
    pub uses_changes: bool,
    attributes: Attributes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    New,
    /// The `make` repeats this step, a file with no action, and takes its place from here on.
    Continuing(StepId),
    /// The `make` repeats any other rule, and is ignored. The rules inside it are still made.
    Skipped,
}

#[derive(Clone, Copy, Default)]
struct Attributes {
    flags: Flags,
    notrace: bool,
    generated: bool,
    joint: bool,
}

/// The open rules, and what each has mentioned so far.
pub(super) struct RuleStack {
    /// Outermost first.
    pub open: Vec<OpenRule>,
    /// What the top level mentions, then what each open rule does.
    mentions: Vec<Mention>,
    pub targets: Targets,
}

impl RuleStack {
    pub fn new(targets: Targets) -> Self {
        Self { open: Vec::new(), mentions: Vec::new(), targets }
    }

    /// The mentions of the innermost open rule.
    pub fn own_mentions(&self) -> &[Mention] {
        &self.mentions[self.open.last().map_or(0, |rule| rule.first_mention)..]
    }

    /// Whether the present line is inside a named target, or no target is named.
    pub fn is_wanted(&self) -> bool {
        self.open.last().map_or_else(|| self.targets.is_everything(), |rule| rule.is_wanted)
    }
}

/// Carries out one command that opens, closes or refers to a rule.
pub(super) struct RuleBuilder<'a> {
    pub rules: &'a mut RuleStack,
    pub actions: &'a mut Actions,
    pub files: &'a InputStack,
    pub variables: &'a Variables,
    pub level: Level,
    /// Whether an export reads what a make has written, and so forgives that make its habits.
    pub is_lenient: bool,
}

impl RuleBuilder<'_> {
    pub fn make(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("make", line)?;
        let place = cx.sources.keep(line.place);
        let earlier = cx.graph.find(name);
        if let Some(step) = earlier {
            self.repetition(cx, line, step)?;
        }
        let is_final = |&step: &StepId| {
            let (flags, state) = (cx.graph[step].flags, cx.graph[step].state());
            flags.contains(Flags::ACTION)
                || flags.contains(Flags::VIRTUAL)
                || state == StepState::Open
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
                analysis::note_lint(cx, place, Lint::ContinuingRepeat, self.files.passes())
            }
            Kind::Skipped if cx.graph[step].state() == StepState::Open => {
                analysis::note_lint(cx, place, Lint::NestedRepeat, self.files.passes())
            }
            Kind::Skipped => {
                analysis::note_lint(cx, place, Lint::SkippedRepeat, self.files.passes())
            }
        }
        if kind != Kind::Skipped {
            self.apply(cx, step, attributes);
        }
        self.rules.open.push(OpenRule {
            step,
            place,
            recipe: None,
            first_mention: self.rules.mentions.len(),
            kind,
            is_wanted: self.rules.targets.mark_found(name) || self.rules.is_wanted(),
            uses_changes: false,
            attributes,
        });
        Ok(())
    }

    pub fn open_nameless_rule(
        &mut self,
        cx: &mut Context<'_>,
        place: Place,
    ) -> Result<(), Problem> {
        let (place, first_mention) = (cx.sources.keep(place), self.rules.mentions.len());
        let (step, attributes) = (cx.graph.add_hidden(b"", place)?, Attributes::default());
        let (kind, is_wanted) = (Kind::New, self.rules.is_wanted());
        self.rules.open.push(OpenRule {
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

    pub fn done(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let Some(mut rule) = self.rules.open.pop() else {
            return Err(Problem::Syntax("done", "no make or loop is open").into());
        };
        let name = cx.graph.name(rule.step);
        // nmake may begin a rule by the path at which it found the file, and end it by its own name.
        let is_rebound = self.is_lenient
            && name.strip_suffix(line.argument).is_some_and(|it| it.ends_with(b"/"));
        if !line.argument.is_empty() && !name.is_empty() && line.argument != name && !is_rebound {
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
            let inside = &mut self.rules.mentions[rule.first_mention..];
            inside
                .iter_mut()
                .filter(|m| m.role == Role::Listed)
                .for_each(|m| m.role = Role::Unlisted);
            self.refer_to(cx, rule.step);
            return Ok(());
        }
        self.complete(cx, &rule, line.place.line)
    }

    pub fn makp(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("makp", line)?;
        if let Some(step) = cx.graph.find(name) {
            let help = String::from("'prev' refers to a rule that is declared already");
            return Err(repetition_problem(cx, step).advise(help).into());
        }
        self.declare_file(cx, line)
    }

    pub fn prev(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = name_of("prev", line)?;
        match cx.graph.find(name) {
            Some(_) if !line.operand.is_empty() && !self.level.is_legacy() => {
                return Err(Problem::AttributesOnPrev(line.operand.into()).into());
            }
            Some(step) => {
                if cx.graph[step].state() == StepState::Open {
                    self.repetition(cx, line, step)?;
                    analysis::note_lint(cx, line.place, Lint::IdlePrev, self.files.passes());
                }
                self.refer_to(cx, step);
            }
            None if self.level.is_legacy() => {
                analysis::note_lint(cx, line.place, Lint::IdlePrev, self.files.passes());
                analysis::deprecate(cx, line.place, || Problem::NotMade(name.into()));
                let step = cx.graph.add_hidden(name, Place::default())?;
                self.rules.mentions.push(Mention { step, role: Role::NameOnly });
            }
            None if self.may_be_declared_unseen(cx, name) => self.declare_file(cx, line)?,
            None if self.level.allows_old_forms() => {
                analysis::note_lint(cx, line.place, Lint::DeclaringPrev, self.files.passes());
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

    /// Whether an analysis has had to leave out something that may declare `name`.
    fn may_be_declared_unseen(&self, cx: &Context<'_>, name: &[u8]) -> bool {
        // Libraries began to install lists of their headers when `prev` stopped declaring files.
        let is_installed = || {
            !self.level.allows_old_forms()
                && self.variables.value(b"INSTALLROOT").is_some_and(|root| name.starts_with(root))
        };
        let analysis =
            cx.analysis.as_ref().filter(|analysis| analysis.precision != Precision::Exact);
        analysis.is_some_and(|it| it.has_unknown_text || (it.lacks_bound_headers && is_installed()))
    }

    /// Makes an earlier rule a prerequisite that holds back all that follows.
    pub fn depend_on(&mut self, cx: &mut Context<'_>, step: StepId, role: Role) {
        if cx.graph[step].state() == StepState::Open {
            // An edge to an enclosing rule would close a cycle.
            if role == Role::Listed {
                self.rules.mentions.push(Mention { step, role: Role::NameOnly });
            }
            return;
        }
        if cx.graph[step].state() == StepState::Dormant && self.needs_now(cx, step) {
            demand(&mut self.actions.recipes, cx, step);
        }
        cx.add_barrier(step);
        self.mention(cx, step, role);
    }

    fn mention(&mut self, cx: &mut Context<'_>, step: StepId, role: Role) {
        if self.files.is_in_included_file()
            && let Some(rule) = self.rules.open.last()
        {
            cx.note_listed(rule.step, step, self.files.place());
        }
        self.rules.mentions.push(Mention { step, role });
    }

    fn refer_to(&mut self, cx: &mut Context<'_>, step: StepId) {
        self.depend_on(cx, step, self.role());
    }

    /// Whether a reference to a dormant step on the present line wakes it.
    fn needs_now(&self, cx: &Context<'_>, step: StepId) -> bool {
        // At the loose levels only its `done` line tells whether the open rule is a file.
        let is_in_file_rule = || {
            !self.level.is_loose()
                && self.rules.open.last().is_some_and(|rule| !is_virtual(cx, rule.step))
        };
        self.rules.is_wanted() && (!is_virtual(cx, step) || is_in_file_rule())
    }

    fn role(&self) -> Role {
        let is_unlisted = self.files.is_unlisted_at(self.rules.open.len());
        if is_unlisted { Role::Unlisted } else { Role::Listed }
    }

    /// A rule with no block.
    fn declare_file(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let mut attributes = Attributes::default();
        self.parse_attributes(cx, line, &mut attributes)?;
        let step = cx.graph.add(line.argument, cx.sources.keep(line.place))?;
        self.apply(cx, step, attributes);
        cx.graph.close(step, [])?;
        if self.rules.targets.mark_found(line.argument) || self.rules.is_wanted() {
            cx.schedule(step);
        }
        self.mention(cx, step, self.role());
        Ok(())
    }

    fn complete(&mut self, cx: &mut Context<'_>, rule: &OpenRule, line: u32) -> Result<(), Halt> {
        let step = rule.step;
        self.apply(cx, step, rule.attributes);
        // Generated Mamfiles have actions that make their target only on the systems that need it.
        if rule.attributes.generated {
            cx.graph[step].flags.insert(Flags::OPTIONAL);
        }
        // A `joint` rule lists what the enclosing action writes beside its target, which is no input of that
        // action.
        if rule.attributes.joint && rule.recipe.is_none() {
            cx.graph[step].flags.insert(Flags::IGNORE_CHANGES);
        }
        if let Kind::Continuing(earlier) = rule.kind {
            // An action cannot depend on its own target, only on what that depended on.
            let inherited = match cx.graph.prerequisites(earlier) {
                [_, ..] if rule.recipe.is_none() => &[earlier],
                prerequisites => prerequisites,
            };
            self.rules
                .mentions
                .extend(inherited.iter().map(|&step| Mention { step, role: Role::Unlisted }));
        }
        let mentions = &self.rules.mentions[rule.first_mention..];
        let prerequisites = mentions.iter().filter(|mention| mention.role != Role::NameOnly);
        cx.graph.close(step, prerequisites.map(|mention| mention.step))?;
        let overlaps =
            self.level.allows_parallel_jobs() && !rule.attributes.flags.contains(Flags::VIRTUAL);
        if let Some(id) = rule.recipe {
            let recipe = self.actions.complete(cx, id);
            if !recipe.deferred.is_empty() {
                recipe.mentions = mentions.into();
            }

            recipe.level = self.level;
            recipe.last_line = line;

            recipe.has_xtrace = !rule.attributes.notrace;
            recipe.overlaps = overlaps;
            recipe.uses_changes = rule.uses_changes;

            cx.graph[step].recipe = Some(id);
        }
        self.rules.mentions.truncate(rule.first_mention);
        if rule.is_wanted {
            self.rules.targets.demand_groups_of(&mut self.actions.recipes, cx, step);
            schedule(&self.actions.recipes, cx, step);
        }
        self.mention(cx, step, self.role());
        Ok(())
    }

    fn repetition(&self, cx: &mut Context<'_>, line: &Line<'_>, step: StepId) -> Result<(), Halt> {
        let earlier = cx.graph[step].place;
        let file = bstr::BStr::new(cx.sources.path(earlier.context));
        let help = format!("its rule begins at {file}:{}", earlier.line);
        let problem = repetition_problem(cx, step).advise(help);
        if !self.level.allows_repeats() {
            return Ok(analysis::tolerate(cx, line.place, problem)?);
        }
        if !self.is_lenient {
            cx.warn(line.place, &problem);
        }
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
                b"ignore" => attributes.flags.insert(Flags::IGNORE_CHANGES),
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
            self.actions.mark_generated(cx, step);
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
