//! What an audit reports, and its wording.

use crate::engine::{Build, StepId};
use crate::report::{Diagnostic, Event, Problem, Severity};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

/// The kinds of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FindingKind {
    /// An undeclared input that another rule generates, and that nothing orders first.
    Race,
    /// An undeclared input that another rule generates first. A change to it would be missed.
    UndeclaredGenerated,
    /// An undeclared input in the project that no rule generates. A change to it would be missed.
    UndeclaredSource,
    /// Two rules write one file, in no fixed order.
    SharedOutput,
    /// A rule writes into a source view.
    WriteToSources,
    /// Two runs of an action left different files.
    Unreproducible,
    /// An action could not be checked in full.
    Unchecked,
    /// An action left something else than the cache would have restored.
    WrongInCache,
}

impl FindingKind {
    /// Whether an audit with such a finding has failed.
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Race | Self::Unreproducible | Self::WrongInCache)
    }
}

/// A fault in a Mamfile that its actions' traces show.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// What is wrong.
    pub kind: FindingKind,
    /// The rule at fault.
    pub rule: Vec<u8>,
    /// The file concerned, relative to the build directory if it is in there.
    pub path: Option<Vec<u8>>,
    /// The other rule that writes that file.
    pub other_rule: Option<Vec<u8>>,
    /// The line that the rule lacks.
    pub line_to_add: Option<Vec<u8>>,
    /// The same in words, with the rule's place.
    pub diagnostic: Diagnostic,
}

/// A finding before it has its words.
pub(super) struct Draft<'a> {
    pub kind: FindingKind,
    pub step: StepId,
    pub path: &'a [u8],
    pub other: Option<StepId>,
    /// The rule that `step` should refer to, or else how it should name `path` as a source.
    pub remedy: Option<Result<StepId, Vec<u8>>>,
}

impl Draft<'_> {
    pub fn report(self, build: &mut Build<'_>) {
        let (path, other) = (self.path.as_bstr(), self.other.map(|it| build.graph.name(it)));
        let by = other.unwrap_or_default().as_bstr();
        let message = match self.kind {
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
            FindingKind::Unchecked => format!("not fully audited: {path}"),
        };
        let line_to_add = self.remedy.as_ref().map(|remedy| {
            let (command, name) = match remedy {
                Ok(rule) => (b"prev ", build.graph.name(*rule)),
                Err(name) => (b"makp ", &name[..]),
            };
            match build.is_for_frontend {
                true => [build.graph.name(self.step), b": ", name].concat(),
                false => [command, name].concat(),
            }
        });
        let help: Option<String> = line_to_add.as_ref().map(|line| match self.remedy {
            _ if build.is_for_frontend => format!("add the line '{}'", line.as_bstr()),
            Some(Ok(rule)) if !build.is_written_before(rule, self.step) => {
                format!("add '{}' to this rule, and move that rule above it", line.as_bstr())
            }
            _ => format!("add '{}' to this rule", line.as_bstr()),
        });
        let (rule, other_rule) = (build.graph.name(self.step).to_vec(), other.map(Vec::from));
        let problem = Problem::about(&rule, Problem::Found(message)).advise(help);
        let severity = if self.kind.is_failure() { Severity::Error } else { Severity::Warning };
        let diagnostic = build.diagnose(severity, build.graph[self.step].place, &problem);
        let path = (self.kind != FindingKind::Unchecked).then(|| self.path.into());
        let finding = Finding { kind: self.kind, rule, path, other_rule, line_to_add, diagnostic };
        build.listener.report(Event::Finding(finding.into()));
    }
}
