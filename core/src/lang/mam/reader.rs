//! The reader's state, and its way from a raw line to a command.

use super::blocks::{OpenFile, OpenLoop};
use super::expand::{self, Changes, Findings, Scope};
use super::input::Input;
use super::level::Level;
use super::probe::Probe;
use super::recipe::{Recipes, Shim};
use super::rules::OpenRule;
use super::targets::Targets;
use super::variables::{Binding, Variables};
use super::viewpath::Viewpath;
use super::{Halt, Mention};
use crate::dirty::{Baseline, Signature};
use crate::frontend::{Context, Frontend, Resume, Script, analysis};
use crate::graph::StepId;
use crate::limits::{self, Allowance};
use crate::report::Fault;
use crate::report::Place;
use crate::text::{split_word, trim_end, trim_start};
use alloc::vec::Vec;
use hashbrown::HashMap;

/// The scheduler gets its turn after this many lines.
const LINES_AT_A_TIME: usize = 1 << 14;

pub(crate) struct Reader {
    /// The file being read.
    pub(super) file: OpenFile,
    /// The files that included it, outermost first.
    pub(super) outer_files: Vec<OpenFile>,
    pub(super) rules: Vec<OpenRule>,
    /// What the top level mentions, then what each open rule does.
    pub(super) mentions: Vec<Mention>,
    pub(super) loops: Vec<OpenLoop>,
    /// One for each of `loops`.
    pub(super) bindings: Vec<Binding>,
    pub(super) level: Level,
    pub(super) variables: Variables,
    pub(super) shim: Shim,
    pub(super) recipes: Recipes,
    pub(super) actions_so_far: u32,
    pub(super) targets: Targets,
    pub(super) viewpath: Viewpath,
    /// The steps for bound libraries that no rule names.
    pub(super) archives: HashMap<Vec<u8>, StepId>,
    pub(super) probe: Probe,
    pub(super) allowance: Allowance,
    pub(super) includes: Allowance,
    pub(super) scratch: Vec<u8>,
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
    /// The source of each hole in the operand.
    pub deferred: &'a [Vec<u8>],
    pub uses_changes: bool,
}

fn split(text: &[u8]) -> [&[u8]; 3] {
    let (command, rest) = split_word(trim_start(text));
    let (argument, operand) = split_word(rest);
    [command, argument, operand]
}

impl Reader {
    pub fn open(cx: &mut Context<'_>, input: Input) -> Result<Self, Fault> {
        let mut reader = Self {
            file: OpenFile::new(input),
            outer_files: Vec::new(),
            rules: Vec::new(),
            mentions: Vec::new(),
            loops: Vec::new(),
            bindings: Vec::new(),
            level: Level::default(),
            variables: Variables::new(cx.options),
            shim: Shim::None,
            recipes: Recipes::default(),
            actions_so_far: 0,
            targets: Targets::new(&cx.options.targets),
            viewpath: Viewpath::default(),
            archives: HashMap::new(),
            probe: Probe::NotBegun,
            allowance: Allowance::new(limits::GENERATED_TEXT),
            includes: Allowance::new(limits::INCLUDES),
            scratch: Vec::new(),
        };
        reader.update_level(cx, Place::default());
        cx.open_state()?;
        Ok(reader)
    }

    /// The mentions of the innermost open rule.
    pub(super) fn own_mentions(&self) -> &[Mention] {
        &self.mentions[self.rules.last().map_or(0, |rule| rule.first_mention)..]
    }

    pub(super) fn scope<'a>(&'a self, changes: Changes<'a>) -> Scope<'a> {
        Scope {
            level: self.level,
            variables: &self.variables,
            defined: self.variables.len(),
            loops: &self.bindings,
            rule: self.rules.last().map(|rule| rule.step),
            mentions: self.own_mentions(),
            changes,
            place: self.file.input.place(),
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
    ) -> Result<Findings, Halt> {
        let mut allowance = self.allowance;
        let findings = expand::expand(cx, self.scope(changes), &mut allowance, text, output);
        self.allowance = allowance;
        findings
    }

    fn read_lines(&mut self, cx: &mut Context<'_>) -> Result<Resume, Fault> {
        let (mut raw, mut expanded) = (Vec::new(), Vec::new());
        for _ in 0..LINES_AT_A_TIME {
            let has_line = self.file.input.advance(cx.host);
            let place = self.file.input.place();
            let at_place = |problem| Fault { place, problem };
            if !has_line.map_err(at_place)? {
                if self.end_file(cx)? {
                    continue;
                }
                self.targets.check_all_found(cx)?;
                return Ok(Resume::Never);
            }
            raw.clear();
            raw.extend_from_slice(trim_start(self.file.input.line()));
            match self.read_line(cx, place, &raw, &mut expanded) {
                Ok(()) => {}
                Err(Halt::Problem(problem)) => {
                    analysis::tolerate(cx, place, *problem).map_err(at_place)?;
                    self.stand_in_for_block(cx, place, split_word(&raw).0).map_err(at_place)?;
                }
                Err(Halt::Wait(resume)) => {
                    self.file.input.step_back();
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
        if !self.outer_files.is_empty() {
            self.allowance.spend(limits::OVERHEAD + raw.len())?;
        }
        let (command, rest) = split_word(raw);
        let (raw, rest, changes) = match command {
            b"" | b"note" => return Ok(()),
            // Space that an expansion leaves at the end stays in the value, as in the C mamake.
            b"setv" => (trim_end(raw), trim_end(rest), Changes::Awaited),
            b"exec" => (raw, rest, Changes::Deferred),
            _ => (raw, rest, Changes::Awaited),
        };
        if memchr::memchr(b'{', raw).is_none() {
            let (argument, operand) = split_word(rest);
            return self.obey(cx, &Line { place, command, argument, operand, ..Line::default() });
        }
        expanded.clear();
        let (findings, mut stable) = (self.expand(cx, raw, changes, expanded)?, Vec::new());
        if findings.varies {
            self.expand(cx, raw, Changes::LeftOut(&findings.scripts), &mut stable)?;
        }
        let [command, argument, operand] = split(expanded);
        let ignored_holes = argument.iter().filter(|&&byte| byte == expand::HOLE).count();
        let line = Line {
            place,
            command,
            argument,
            operand,
            stable_operand: findings.varies.then(|| split(&stable)[2]),
            deferred: findings.deferred.get(ignored_holes..).unwrap_or_default(),
            uses_changes: findings.uses_changes,
        };
        self.obey(cx, &line)
    }
}

impl Frontend for Reader {
    fn poll(&mut self, cx: &mut Context<'_>) -> Result<Resume, Fault> {
        self.read_lines(cx).inspect_err(|_| {
            let files = self.outer_files.iter_mut().chain([&mut self.file]);
            files.for_each(|file| file.input.close(cx.host));
        })
    }

    fn signature(&mut self, cx: &mut Context<'_>, step: StepId) -> Signature<'_> {
        self.signature_of(cx.graph[step].action(), cx)
    }

    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        baseline: &Baseline,
    ) -> Result<Option<Script>, Fault> {
        self.script_of(step, cx.graph[step].action(), baseline, cx).map(Some)
    }

    fn on_finished(&mut self, cx: &mut Context<'_>, step: StepId) {
        if let Some(recipe) = cx.graph[step].recipe {
            self.recipes.discard(recipe);
        }
    }
}
