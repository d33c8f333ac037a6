//! What an audit reports, and its wording.

use super::DependencySyntax;
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::report::{Event, Finding, FindingKind, Problem, Severity};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;

/// A finding that has no message yet.
pub(super) struct RawFinding<'a> {
    pub kind: FindingKind,
    pub step: StepId,
    pub path: &'a [u8],
    pub other: Option<StepId>,
    /// The rule that `step` should refer to, or else how it should name `path` as a source.
    pub remedy: Option<(DependencySyntax, Result<StepId, Vec<u8>>)>,
}

impl RawFinding<'_> {
    pub fn report(self, workspace: &mut Workspace<'_>) {
        let (path, other) = (self.path.as_bstr(), self.other.map(|it| workspace.graph.name(it)));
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
        let line_to_add = self.remedy.as_ref().map(|(syntax, remedy)| {
            let (command, name) = match remedy {
                Ok(rule) => (b"prev ", workspace.graph.name(*rule)),
                Err(name) => (b"makp ", &name[..]),
            };
            match syntax {
                DependencySyntax::Line(separator) => {
                    [workspace.graph.name(self.step), separator.as_bytes(), name].concat()
                }
                DependencySyntax::Mam => [command, name].concat(),
            }
        });
        let help: Option<String> = line_to_add.as_ref().map(|line| match self.remedy {
            Some((DependencySyntax::Line(_), _)) => format!("add the line '{}'", line.as_bstr()),
            Some((_, Ok(rule))) if !workspace.graph.is_written_before(rule, self.step) => {
                format!("add '{}' to this rule, and move that rule above it", line.as_bstr())
            }
            _ => format!("add '{}' to this rule", line.as_bstr()),
        });
        let (rule, other_rule) = (workspace.graph.name(self.step).to_vec(), other.map(Vec::from));
        let problem = Problem::about(&rule, Problem::Found(message)).advise(help);
        let severity = if self.kind.is_failure() { Severity::Error } else { Severity::Warning };
        let diagnostic = workspace.sources.diagnose(
            workspace.host,
            severity,
            workspace.graph[self.step].place,
            &problem,
        );
        let path = (self.kind != FindingKind::Unchecked).then(|| self.path.into());
        let finding = Finding { kind: self.kind, rule, path, other_rule, line_to_add, diagnostic };
        workspace.listener.report(Event::Finding(finding.into()));
    }
}
