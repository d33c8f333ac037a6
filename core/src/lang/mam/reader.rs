//! The reader's state, and its way from a raw line to a command.

use super::Halt;
use super::commands::{execute, open_placeholder_block};
use super::expand::{self, Changes, ExpansionInfo, Scope};
use super::input::Input;
use super::input_stack::InputStack;
use super::level::Level;
use super::probe::Probe;
use super::recipe::{Actions, StartScope};
use super::rules::{RuleBuilder, RuleStack};
use super::targets::Targets;
use super::template::template_of;
use super::variables::Variables;
use crate::Task;
use crate::dirty::{SeenPrerequisites, Signature};
use crate::frontend::template::{ROOTS, References, Template, ValueLog, keeps_references};
use crate::frontend::{Context, Frontend, Resume, Script, analysis};
use crate::graph::StepId;
use crate::limits::{self, Allowance};
use crate::report::{Fault, Place, Problem};
use crate::text::{split_word, trim_end, trim_start};
use alloc::vec::Vec;
use hashbrown::HashMap;

/// The reader yields to the scheduler after this many lines.
const LINES_AT_A_TIME: usize = 1 << 14;

/// The front end for MAM. It expands each line, and passes it to `commands`.
pub(crate) struct Reader {
    pub(super) files: InputStack,
    pub(super) rules: RuleStack,
    pub(super) actions: Actions,
    pub(super) variables: Variables,
    pub(super) level: Level,
    /// The steps for bound libraries that no rule names.
    pub(super) archives: HashMap<Vec<u8>, StepId>,
    pub(super) probe: Probe,
    /// Whether a make has written the Mamfile, as an `info mam` line says.
    pub(super) is_generated: bool,
    is_for_export: bool,
    /// How much more text the expansions, loops and includes may generate.
    pub(super) allowance: Allowance,
    pub(super) values: ValueLog,
}

/// An expanded line, in its parts.
#[derive(Default)]
pub(super) struct Line<'a> {
    pub place: Place,
    pub command: &'a [u8],
    pub argument: &'a [u8],
    pub operand: &'a [u8],
    /// The operand without what differs from run to run, if anything does.
    pub stable_operand: Option<&'a [u8]>,
    /// The source of each deferred expansion in the operand.
    pub deferred: &'a [Vec<u8>],
    pub uses_changes: bool,
    /// The operand with its references, if an export keeps those.
    pub template: Option<&'a Template>,
}

fn split(text: &[u8]) -> [&[u8]; 3] {
    let (command, rest) = split_word(trim_start(text));
    let (argument, operand) = split_word(rest);
    [command, argument, operand]
}

/// [`split_word`], but quicker for the four letters that every command has.
fn split_command(line: &[u8]) -> (&[u8], &[u8]) {
    match line.split_first_chunk::<4>() {
        Some((command, [b' ', rest @ ..])) if command.iter().all(u8::is_ascii_lowercase) => {
            (command, trim_start(rest))
        }
        _ => split_word(line),
    }
}

impl Reader {
    pub fn open(cx: &mut Context<'_>, input: Input) -> Result<Self, Fault> {
        let mut reader = Self {
            files: InputStack::new(input),
            rules: RuleStack::new(Targets::new(&cx.options.targets)),
            actions: Actions::default(),
            variables: Variables::new(cx.options),
            level: Level::default(),
            archives: HashMap::new(),
            probe: Probe::NotBegun,
            is_generated: false,
            is_for_export: matches!(cx.options.task, Some(Task::Export(_))),
            values: ValueLog::default(),
            allowance: Allowance::new(limits::GENERATED_TEXT),
        };
        reader.update_level(cx, Place::default());
        cx.open_state()?;
        Ok(reader)
    }

    pub(super) fn update_level(&mut self, cx: &mut Context<'_>, place: Place) {
        let Some(value) = self.variables.value(b"MAMAKE_STRICT") else { return };
        self.level = Level::parse(value).unwrap_or_else(|nearest| {
            cx.warn(place, &Problem::BadLevel(value.into(), nearest.number()));
            nearest
        });
    }

    pub(super) fn rule_builder(&mut self) -> RuleBuilder<'_> {
        let is_lenient = self.is_generated && self.is_for_export;
        let Self { rules, actions, files, variables, level, .. } = self;
        RuleBuilder { rules, actions, files, variables, level: *level, is_lenient }
    }

    fn scope<'a>(&'a self, changes: Changes<'a>) -> Scope<'a> {
        Scope {
            level: self.level,
            variables: &self.variables,
            defined: self.variables.len(),
            loops: self.files.bindings(),
            rule: self.rules.open.last().map(|rule| rule.step),
            mentions: self.rules.own_mentions(),
            changes,
            place: self.files.place(),
            has_probed: self.probe == Probe::Done,
        }
    }

    /// Expands `text` in the present scope.
    pub(super) fn expand(
        &mut self,
        cx: &mut Context<'_>,
        text: &[u8],
        changes: Changes<'_>,
        output: &mut Vec<u8>,
    ) -> Result<ExpansionInfo, Halt> {
        let mut allowance = self.allowance;
        let info = expand::expand(cx, self.scope(changes), &mut allowance, text, output);
        self.allowance = allowance;
        info
    }

    fn read_lines(&mut self, cx: &mut Context<'_>) -> Result<Resume, Fault> {
        let (mut raw, mut expanded) = (Vec::new(), Vec::new());
        for _ in 0..LINES_AT_A_TIME {
            let has_line = self.files.current().advance(cx.host);
            let place = self.files.place();
            let at_place = |problem| Fault { place, problem };
            if !has_line.map_err(at_place)? {
                if self.files.end_file(cx, &self.rules.open)? {
                    continue;
                }
                self.rules.targets.check_all_found(cx)?;
                return Ok(Resume::Never);
            }
            raw.clear();
            raw.extend_from_slice(trim_start(self.files.current().line()));
            match self.read_line(cx, place, &raw, &mut expanded) {
                Ok(()) => {}
                Err(Halt::Problem(problem)) => {
                    analysis::tolerate(cx, place, *problem).map_err(at_place)?;
                    open_placeholder_block(self, cx, place, split_word(&raw).0)
                        .map_err(at_place)?;
                }
                Err(Halt::Wait(resume)) => {
                    self.files.current().step_back();
                    return Ok(resume);
                }
            }
        }
        Ok(Resume::Now)
    }

    fn read_line(
        &mut self,
        cx: &mut Context<'_>,
        place: Place,
        raw: &[u8],
        expanded: &mut Vec<u8>,
    ) -> Result<(), Halt> {
        if self.files.is_in_included_file() {
            self.allowance.spend(limits::OVERHEAD + raw.len())?;
        }
        let (command, rest) = split_command(raw);
        let (raw, rest, changes) = match command {
            b"" | b"note" => return Ok(()),
            // Space that an expansion leaves at the end stays in the value, as in the C mamake.
            b"setv" => (trim_end(raw), trim_end(rest), Changes::Awaited),
            b"exec" => (raw, rest, Changes::Deferred),
            _ => (raw, rest, Changes::Awaited),
        };
        if !self.files.current().has_brace {
            let (argument, operand) = split_word(rest);
            let line = Line { place, command, argument, operand, ..Line::default() };
            return execute(self, cx, &line);
        }
        expanded.clear();
        let (info, mut stable) = (self.expand(cx, raw, changes, expanded)?, Vec::new());
        if info.varies {
            self.expand(cx, raw, Changes::LeftOut(&info.scripts), &mut stable)?;
        }
        let template = match command {
            b"exec" | b"shim" | b"setv" if keeps_references(cx.options) => {
                template_of(self, cx, split_word(rest).1, &info.scripts)
            }
            _ => None,
        };
        let [command, argument, operand] = split(expanded);
        let ignored_placeholders =
            argument.iter().filter(|&&byte| byte == expand::PLACEHOLDER).count();
        let line = Line {
            place,
            command,
            argument,
            operand,
            stable_operand: info.varies.then(|| split(&stable)[2]),
            deferred: info.deferred.get(ignored_placeholders..).unwrap_or_default(),
            uses_changes: info.uses_changes,
            template: template.as_ref(),
        };
        execute(self, cx, &line)
    }
}

impl Frontend for Reader {
    fn poll(&mut self, cx: &mut Context<'_>) -> Result<Resume, Fault> {
        self.read_lines(cx).inspect_err(|_| self.files.close(cx.host))
    }

    fn signature(&mut self, cx: &mut Context<'_>, step: StepId) -> Signature<'_> {
        self.actions.signature_of(cx.graph[step].action(), cx)
    }

    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        seen: &SeenPrerequisites,
    ) -> Result<Option<Script>, Fault> {
        if keeps_references(cx.options) {
            let root = |name: &&str| {
                Some((name.as_bytes().into(), self.variables.value(name.as_bytes())?.into()))
            };
            let commands = self.actions.recipes[cx.graph[step].action()].templates();
            let roots = ROOTS.iter().filter_map(root).collect();
            cx.keep_references(step, References { commands, roots, ..References::default() });
        }
        let start = &mut StartScope {
            variables: &self.variables,
            seen,
            has_probed: self.probe == Probe::Done,
            allowance: &mut self.allowance,
        };
        self.actions.script_of(step, cx.graph[step].action(), start, cx).map(Some)
    }

    fn on_finished(&mut self, cx: &mut Context<'_>, step: StepId) {
        if let Some(recipe) = cx.graph[step].recipe {
            self.actions.recipes.discard(recipe);
        }
    }
}
