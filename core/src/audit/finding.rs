//! What an audit reports, and its wording.

use super::names::Names;
use super::nested::NestedRule;
use crate::accesses::real_path;
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::report::{Event, Finding, FindingKind, Place, Problem, Severity};
use crate::text::path;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;

/// One side of a finding.
pub(crate) struct Party {
    pub step: StepId,
    /// If the step's action has started the run that is at fault: the directory of that, and the rule.
    pub nested: Option<(Vec<u8>, NestedRule)>,
}

/// What the rule at fault lacks.
pub(crate) enum Need {
    /// To come after `rule`. If that `is_optional`, the opposite order would do too.
    Rule { rule: StepId, is_optional: bool },
    /// To come after the rule that makes a directory, whose time must not count.
    Directory(StepId),
    /// To depend on the file, which the `steps` declare. One that `is_generated` may be absent in another build.
    File { steps: Vec<StepId>, is_generated: bool },
}

/// Advice in the language of the build file.
#[derive(Clone, Default)]
pub(crate) struct Remedy {
    /// The same for all the findings that one change mends.
    pub help: String,
    /// The line that this finding's rule lacks, if one is known to work.
    pub line: Option<Vec<u8>>,
    /// Where the change is to be made, if not at the rule.
    pub place: Option<Place>,
    /// The id of the [`Fix`](super::Fix) that makes the change.
    pub fix: Option<u64>,
}

impl Remedy {
    /// Advice with no line that is known to work.
    pub fn in_words(help: String) -> Self {
        Self { help, ..Self::default() }
    }
}

/// A finding that has no message yet.
pub(crate) struct RawFinding {
    pub kind: FindingKind,
    pub party: Party,
    /// A real path, one from the build directory, or why an action is unchecked.
    pub path: Vec<u8>,
    pub other: Option<Party>,
    pub need: Option<Need>,
    pub remedy: Option<Remedy>,
}

impl RawFinding {
    pub fn new(
        kind: FindingKind,
        party: Party,
        path: &[u8],
        other: Option<Party>,
        need: Option<Need>,
    ) -> Self {
        Self { kind, party, path: path.into(), other, need, remedy: None }
    }

    pub fn is_between_runs(&self) -> bool {
        self.party.nested.is_some() || self.other.as_ref().is_some_and(|it| it.nested.is_some())
    }

    fn message(&self, workspace: &Workspace<'_>, names: &Names) -> String {
        let path = names.show(&self.path);
        let name = |party: &Party| names.show(workspace.graph.name(party.step));
        let by = self.other.as_ref().map(name).unwrap_or_default();
        let actor = |party: &Party| match &party.nested {
            Some((_, rule)) => {
                format!(
                    "{} in {}",
                    names.show(&rule.name),
                    names.subdirectory(&rule.directory).as_bstr()
                )
            }
            None => name(party),
        };
        let (own, other) = (actor(&self.party), self.other.as_ref().map(actor).unwrap_or_default());
        match self.kind {
            FindingKind::Race if matches!(self.need, Some(Need::Directory(_))) => {
                format!(
                    "{own} needs the directory {path}, which {other} makes, and nothing orders that first"
                )
            }
            FindingKind::Race if self.is_between_runs() => {
                format!("{own} reads {path}, which {other} writes, and nothing orders that first")
            }
            FindingKind::Race => {
                format!(
                    "undeclared input {path} is written by the rule {by}, which nothing orders first"
                )
            }
            FindingKind::UndeclaredGenerated => {
                format!(
                    "undeclared input {path} is written by the rule {by}; a change to it is missed"
                )
            }
            FindingKind::UndeclaredSource => {
                format!("undeclared source {path}; a change to it is missed")
            }
            FindingKind::SharedOutput if self.is_between_runs() => {
                format!("{own} writes {path}, as does {other}, and nothing orders the two")
            }
            FindingKind::SharedOutput => {
                format!("writes {path}, as does the rule {by}, and nothing orders the two")
            }
            FindingKind::WriteToSources => format!("writes {path}, which is in a source view"),
            FindingKind::Unreproducible => {
                format!("not reproducible: {path} differs between two runs")
            }
            FindingKind::WrongInCache => {
                format!("{path} differs from what the cache would have restored")
            }
            FindingKind::Unchecked => format!("not fully audited: {}", self.path.as_bstr()),
        }
    }

    pub fn report(self, workspace: &mut Workspace<'_>, names: &Names) {
        let message = self.message(workspace, names);
        let rule = workspace.graph.name(self.party.step).to_vec();
        let other_rule = self.other.as_ref().map(|it| workspace.graph.name(it.step).to_vec());
        let mut subjects = Vec::from([names.show(&rule)]);
        let Remedy { help, line, place, fix } = self.remedy.unwrap_or_default();
        let problem = Problem::about(subjects[0].as_bytes(), Problem::Found(message))
            .advise((!help.is_empty()).then_some(help));
        let severity = if self.kind.is_failure() { Severity::Error } else { Severity::Warning };
        let place = place.unwrap_or(workspace.graph[self.party.step].place);
        let diagnostic = workspace.sources.diagnose(workspace.host, severity, place, &problem);
        // Which of two writers comes first may depend on -j.
        if self.kind == FindingKind::SharedOutput {
            subjects.extend(other_rule.as_ref().map(|it| names.show(it)));
            subjects.sort_unstable();
        }
        let path = (self.kind != FindingKind::Unchecked).then_some(self.path);
        subjects.extend(path.as_ref().map(|it| names.show(it)));
        let directory = real_path(workspace, b".");
        let path = path.map(|it| path::below(&it, &directory).unwrap_or(&it).into());
        let finding = Finding {
            kind: self.kind,
            rule,
            path,
            other_rule,
            line_to_add: line,
            diagnostic,
            subjects,
            fix,
        };
        workspace.listener.report(Event::Finding(finding.into()));
    }
}
