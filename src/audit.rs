//! `--audit` and `--cache-verify`: gathers the findings of a run and of those beneath it, and fails for them.
//!
//! A nested run that failed for a finding would stop the build, and leave the rest of it unchecked. So
//! it only appends its findings, a line of JSON each, to a file that it inherits from the outermost run.

use crate::nested::RunContext;
use crate::shared_file::SharedFile;
use anyhow::{Context, Result};
use mamake_core::{Event, Finding, FindingKind};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A finding as `--audit-json` has it.
#[derive(Serialize, Deserialize)]
struct Record {
    kind: FindingKind,
    fails: bool,
    directory: String,
    file: Option<String>,
    line: Option<u32>,
    rule: String,
    path: Option<String>,
    other_rule: Option<String>,
    add: Option<String>,
    message: String,
}

pub struct Audit {
    /// The option, for the summary.
    name: &'static str,
    findings: SharedFile,
    directory: String,
    json: Option<PathBuf>,
    failure: Option<io::Error>,
}

fn cannot_write(json: &Path) -> String {
    format!("{}: cannot write the findings", json.display())
}

impl Audit {
    pub fn begin(
        name: &'static str,
        directory: &Path,
        json: Option<&Path>,
        context: &mut RunContext,
    ) -> Result<Self> {
        let directory = directory.to_string_lossy().into_owned();
        let findings =
            SharedFile::open(&mut context.findings).context("cannot make a temporary file")?;
        if let Some(json) = json.filter(|_| findings.is_outermost) {
            File::create(json).with_context(|| cannot_write(json))?;
        }
        Ok(Self { name, findings, directory, json: json.map(Path::to_owned), failure: None })
    }

    pub fn on_event(&mut self, event: &Event) {
        if let Event::Finding(finding) = event {
            let line = serde_json::to_string(&self.record(finding)).unwrap_or_default();
            self.failure = self.failure.take().or(self.findings.append_line(&line).err());
        }
    }

    /// Returns whether the audit is passed. Only the outermost run can fail it.
    pub fn finish(self) -> Result<bool> {
        self.failure.map_or(Ok(()), Err).context("cannot keep the findings")?;
        if !self.findings.is_outermost {
            return Ok(true);
        }
        let lines = self.findings.read()?;
        let records: Vec<Record> =
            lines.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
        if let Some(json) = &self.json {
            fs::write(json, serde_json::to_string_pretty(&records)? + "\n")
                .with_context(|| cannot_write(json))?;
        }
        let errors = records.iter().filter(|record| record.fails).count();
        let counted =
            |count: usize, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let summary =
            format!("{}, {}", counted(errors, "error"), counted(records.len() - errors, "warning"));
        let _ = writeln!(io::stderr(), "mamake: {}: {summary}", self.name);
        Ok(errors == 0)
    }

    fn record(&self, finding: &Finding) -> Record {
        let text = |bytes: &Vec<u8>| String::from_utf8_lossy(bytes).into_owned();
        let location = finding.diagnostic.location.as_ref();
        Record {
            kind: finding.kind,
            fails: finding.kind.is_failure(),
            directory: self.directory.clone(),
            file: location.map(|at| text(&at.file)),
            line: location.map(|at| at.line),
            rule: text(&finding.rule),
            path: finding.path.as_ref().map(text),
            other_rule: finding.other_rule.as_ref().map(text),
            add: finding.line_to_add.as_ref().map(text),
            message: finding.diagnostic.message.clone(),
        }
    }
}
