//! The fixes for findings about the rules of one Mamfile.

use super::draft::{Draft, Drafter};
use super::outline::Block;
use super::proof::Proof;
use crate::Options;
use crate::audit::{Names, Need, RawFinding, Remedy};
use crate::dirty::Workspace;
use crate::graph::{Graph, StepId};
use crate::lang::mam::Level;
use crate::report::{FindingKind, Sources};
use alloc::{collections::BTreeMap, format, vec, vec::Vec};
use hashbrown::HashMap;

/// A change that some findings have in common. Those that mend races come first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    /// In a loop, this is for every pass.
    AwaitAtOnce(StepId),
    /// This and the following are to the rules in one file.
    Refer(Vec<u8>, StepId),
    MoveUp(Vec<u8>, StepId),
    /// With the real path, and whether the file may be missing.
    Declare(Vec<u8>, Vec<u8>, bool),
}

pub(super) struct Adviser<'a> {
    graph: &'a Graph,
    names: &'a Names,
    level: Level,
    places: BTreeMap<StepId, (Vec<u8>, usize)>,
    /// The first step of each line. A line in a loop has several.
    first_passes: HashMap<(Vec<u8>, usize), StepId>,
}

impl<'a> Adviser<'a> {
    pub fn new(
        proof: &mut Proof<'_>,
        (graph, sources): (&'a Graph, &Sources),
        options: &Options,
        names: &'a Names,
    ) -> Self {
        let (mut places, mut first_passes, mut keys) =
            (BTreeMap::new(), HashMap::new(), HashMap::new());
        for step in (0..graph.len() as u32).map(StepId).filter(|&it| graph[it].place.line > 0) {
            let place = graph[step].place;
            let name = sources.path(place.context);
            if let Some(file) = keys.entry(name).or_insert_with(|| proof.load(name)) {
                let place = (file.clone(), place.line as usize - 1);
                first_passes.entry(place.clone()).or_insert(step);
                places.insert(step, place);
            }
        }
        let given = options
            .variable(b"MAMAKE_STRICT")
            .map(|it| Level::parse(it).unwrap_or_else(|nearest| nearest));
        let files: Vec<Vec<u8>> = sources.paths().filter_map(|name| proof.load(name)).collect();
        let written =
            files.iter().map(|file| proof.files[file].level()).find(|level| !level.is_legacy());
        Self { graph, names, level: given.or(written).unwrap_or_default(), places, first_passes }
    }

    /// Gives each finding the first of its possible changes that passes the proof.
    pub fn advise(&self, proof: &mut Proof<'_>, findings: &mut [RawFinding]) {
        let mut choices: Vec<Vec<Change>> = findings.iter().map(|it| self.choices(it)).collect();
        self.prefer_enclosing_prerequisites(findings, &mut choices);
        let used_names =
            (0..self.graph.len() as u32).map(|it| self.graph.name(StepId(it))).collect();
        for round in 0..choices.iter().map(Vec::len).max().unwrap_or(0) {
            let mut groups: BTreeMap<&Change, Vec<usize>> = BTreeMap::new();
            for (index, choices) in
                choices.iter().enumerate().filter(|it| findings[it.0].remedy.is_none())
            {
                choices.get(round).inspect(|&change| groups.entry(change).or_default().push(index));
            }
            let drafter = Drafter {
                graph: self.graph,
                names: self.names,
                level: self.level,
                used_names: &used_names,
                files: &proof.files,
                places: &self.places,
            };
            let draft = |(change, group): (&Change, Vec<usize>)| {
                let steps: Vec<StepId> =
                    group.iter().map(|&index| findings[index].party.step).collect();
                let (draft, first) = draft(&drafter, change, &steps)?;
                Some((draft, group, first))
            };
            let drafts: Vec<_> = groups.into_iter().filter_map(draft).collect();
            let fixes: Vec<_> = drafts.iter().map(|it| it.0.fix.clone()).collect();
            let passed = proof.accept(&fixes);
            for ((draft, group, first), _) in drafts.into_iter().zip(passed).filter(|it| it.1) {
                let fix = Some(draft.fix.id());
                for index in group {
                    let declaration = draft
                        .declaration
                        .as_ref()
                        .filter(|_| Some(findings[index].party.step) == first);
                    let line = Some(declaration.unwrap_or(&draft.line).clone());
                    findings[index].remedy =
                        Some(Remedy { help: draft.help.clone(), line, place: None, fix });
                }
            }
        }
    }

    /// Whether `prev` can name `step` at the end of the rule of `user`, in every pass of a loop.
    fn is_above(&self, step: StepId, user: StepId) -> bool {
        let first = self.first_pass(user);
        let has_name = self.graph.find(self.graph.name(step)) == Some(step);
        has_name && step != first && !self.graph.is_declared_after(step, first)
    }

    /// The first step from the same line as `step`.
    fn first_pass(&self, step: StepId) -> StepId {
        self.places
            .get(&step)
            .and_then(|place| self.first_passes.get(place))
            .copied()
            .unwrap_or(step)
    }

    /// The changes that would mend a finding, the best first.
    fn choices(&self, finding: &RawFinding) -> Vec<Change> {
        let user = finding.party.step;
        let Some(((file, _), need)) = self.places.get(&user).zip(finding.need.as_ref()) else {
            return Vec::new();
        };
        let file = file.clone();
        match *need {
            Need::Rule { rule, .. } | Need::Directory(rule) if rule == user => Vec::new(),
            Need::Rule { rule, .. } if self.is_above(rule, user) => vec![Change::Refer(file, rule)],
            // A file that is ordered already would stay undeclared.
            Need::Rule { rule, .. } if self.graph.is_before(rule, user) => Vec::new(),
            Need::Rule { rule, .. } | Need::Directory(rule)
                if self.graph.is_written_before(rule, user) =>
            {
                vec![Change::AwaitAtOnce(self.first_pass(rule))]
            }
            Need::Rule { rule, is_optional } => {
                let reversed = is_optional.then_some(Change::AwaitAtOnce(self.first_pass(user)));
                [Change::MoveUp(file, rule)].into_iter().chain(reversed).collect()
            }
            Need::Directory(_) => Vec::new(),
            Need::File { ref steps, is_generated } => {
                let above = steps.iter().find(|&&step| self.is_above(step, user));
                let declare = Change::Declare(file.clone(), finding.path.clone(), is_generated);
                above.map(|&step| Change::Refer(file, step)).into_iter().chain([declare]).collect()
            }
        }
    }

    /// Where a rule lacks both a header and what that includes, one `prev` of the header is enough.
    fn prefer_enclosing_prerequisites(&self, findings: &[RawFinding], choices: &mut [Vec<Change>]) {
        let mut by_user: HashMap<StepId, Vec<&mut StepId>> = HashMap::new();
        for (finding, choices) in findings.iter().zip(choices) {
            if let Some(Change::Refer(_, step)) = choices.first_mut() {
                by_user.entry(finding.party.step).or_default().push(step);
            }
        }
        // Notes for each step beneath `roots` a root that leads to it.
        let reach = |roots: Vec<StepId>| {
            let mut reached = HashMap::new();
            let mut pending: Vec<(StepId, StepId)> = roots.into_iter().map(|it| (it, it)).collect();
            while let Some((step, root)) = pending.pop() {
                pending.extend(
                    self.graph
                        .inputs(step)
                        .filter(|&it| reached.try_insert(it, root).is_ok())
                        .map(|it| (it, root)),
                );
            }
            reached
        };
        for lacking in by_user.into_values().filter(|lacking| lacking.len() > 1) {
            let mut roots: Vec<StepId> = lacking.iter().map(|step| **step).collect();
            let beneath = reach(roots.clone());
            roots.retain(|step| !beneath.contains_key(step));
            let roots = reach(roots);
            lacking.into_iter().for_each(|step| *step = roots.get(step).copied().unwrap_or(*step));
        }
    }
}

/// The edits for a change to the rules of `users`, and the user whose rule ends first.
fn draft(
    drafter: &Drafter<'_>,
    change: &Change,
    users: &[StepId],
) -> Option<(Draft, Option<StepId>)> {
    let blocks: Vec<(Block, StepId)> =
        users.iter().map(|&it| Some((drafter.block(it)?.1, it))).collect::<Option<_>>()?;
    let mut rules: Vec<Block> = blocks.iter().map(|it| it.0).collect();
    rules.sort_unstable();
    rules.dedup();
    let draft = match change {
        Change::AwaitAtOnce(step) => drafter.await_at_once(*step),
        Change::Refer(file, step) => drafter.refer(file, &rules, *step),
        Change::MoveUp(file, step) => drafter.move_up(file, &rules, *step),
        Change::Declare(file, path, is_optional) => {
            drafter.declare(file, &rules, path, *is_optional)
        }
    };
    Some((draft?, blocks.iter().min_by_key(|it| it.0.end).map(|it| it.1)))
}

/// Says in words what a finding lacks, for which no edit has passed.
pub(super) fn in_words(
    workspace: &Workspace<'_>,
    names: &Names,
    finding: &RawFinding,
) -> Option<Remedy> {
    let help = match *finding.need.as_ref()? {
        Need::Rule { rule, .. } | Need::Directory(rule) => {
            let name = names.show(workspace.graph.name(rule));
            match rule == finding.party.step {
                true => {
                    format!("run the nested makes of {name} one after the other, the writer first")
                }
                false if finding.kind == FindingKind::SharedOutput => {
                    format!(
                        "give each rule a file of its own in place of {}",
                        names.show(&finding.path)
                    )
                }
                false => format!(
                    "rearrange the rules, so that {name} is made first and can be referred to"
                ),
            }
        }
        Need::File { .. } => format!("declare {} as a prerequisite", names.show(&finding.path)),
    };
    Some(Remedy::in_words(help))
}
