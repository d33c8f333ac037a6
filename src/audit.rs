//! `--audit`: gathers the findings of a run and of those beneath it, and gives the verdict.
//!
//! A nested run that failed for a finding would stop the build, and leave the rest of it unchecked. So
//! it only appends its findings, a line of JSON each, to a file that it inherits from the outermost run.

use crate::environment;
use anyhow::{Context, Result};
use mamake_core::{Event, Finding, FindingKind};
use mamake_host_native::{inheritable, inherited};
use rustix::fs::{OFlags, fcntl_setfl};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// `DESCRIPTOR,INODE` of that file.
const VARIABLE: &str = "MAMAKE_AUDIT";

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
    findings: File,
    is_outermost: bool,
    directory: String,
    json: Option<PathBuf>,
    failure: Option<io::Error>,
}

fn from_outer_run() -> Option<File> {
    let value = std::env::var(VARIABLE).ok()?;
    let (descriptor, inode) = value.split_once(',')?;
    let file = File::from(inherited(descriptor)?);
    (file.metadata().ok()?.ino().to_string() == inode).then_some(file)
}

fn for_inner_runs() -> io::Result<File> {
    let file = File::from(inheritable(tempfile::tempfile()?.as_fd())?);
    fcntl_setfl(&file, OFlags::APPEND)?;
    let value = format!("{},{}", std::os::fd::AsRawFd::as_raw_fd(&file), file.metadata()?.ino());
    environment::set(VARIABLE, Some(value.as_ref()));
    Ok(file)
}

fn cannot_write(json: &Path) -> String {
    format!("{}: cannot write the findings", json.display())
}

impl Audit {
    pub fn begin(directory: &Path, json: Option<&Path>) -> Result<Self> {
        let outer = from_outer_run();
        let (is_outermost, directory) = (outer.is_none(), directory.to_string_lossy().into_owned());
        let findings =
            outer.map_or_else(for_inner_runs, Ok).context("cannot make a temporary file")?;
        if let Some(json) = json.filter(|_| is_outermost) {
            File::create(json).with_context(|| cannot_write(json))?;
        }
        Ok(Self {
            findings,
            is_outermost,
            directory,
            json: json.map(Path::to_owned),
            failure: None,
        })
    }

    pub fn hear(&mut self, event: &Event) {
        if let Event::Finding(finding) = event {
            let line = serde_json::to_string(&self.record(finding)).unwrap_or_default() + "\n";
            self.failure = self.failure.take().or(self.findings.write_all(line.as_bytes()).err());
        }
    }

    /// Returns whether the audit is passed, as far as it is for this run to say.
    pub fn finish(mut self) -> Result<bool> {
        self.failure.map_or(Ok(()), Err).context("cannot keep the findings")?;
        if !self.is_outermost {
            return Ok(true);
        }
        self.findings.rewind()?;
        let lines = io::read_to_string(&self.findings)?;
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
        let _ = writeln!(io::stderr(), "mamake: audit: {summary}");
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
