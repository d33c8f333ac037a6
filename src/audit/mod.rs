//! `--audit` and `--cache-verify`: gathers the findings of a run and of those beneath it, and fails for them.
//!
//! A nested run that failed for a finding would stop the build, and leave the rest of it unchecked. So it only
//! appends to a log that it inherits, and the outermost run reports, fixes and fails.

mod baseline;
mod fix;
mod log;
mod record;
mod report;

use crate::cli::Cli;
use crate::nested::RunContext;
use crate::{console, say};
use anyhow::{Context, Result};
use fix::Proposals;
use log::{Entry, Log};
use mamake_core::Event;
use mamake_core::host::JobId;
use mamake_host_native::NestedAudits;
use record::Record;
use report::counted;
use std::collections::HashSet;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

/// What becomes of the advice.
enum Fixing {
    No,
    Write,
    /// To the real standard output. That of the build goes to standard error meanwhile.
    Diff(File),
}

pub struct Audit {
    /// Otherwise this is `--cache-verify`, whose findings are shown as they come.
    is_audit: bool,
    log: Log,
    directory: PathBuf,
    /// Where the user stands, which paths are shown from.
    origin: PathBuf,
    json: Option<PathBuf>,
    baseline: Option<HashSet<String>>,
    fixing: Fixing,
    failure: Option<io::Error>,
}

fn cannot_write(json: &Path) -> String {
    format!("{}: cannot write the findings", json.display())
}

impl Audit {
    /// `None` if the options ask for no check. The run was started in `origin`, and builds in `directory`.
    pub fn begin(
        cli: &Cli,
        (origin, directory): (&Path, &Path),
        context: &mut RunContext,
    ) -> Result<Option<Self>> {
        let options = &cli.audit;
        if options.audit.is_none() && !cli.cache.cache_verify {
            return Ok(None);
        }
        if options.audit_fix || options.audit_baseline.is_some() {
            // No nested run inherits these, so this one is asked for a verdict of its own.
            context.findings = None;
        }
        let log = Log::open(context).context("cannot make a temporary file")?;
        let baseline = options.audit_baseline.as_deref().map(baseline::read).transpose()?;
        let json = options.audit_json.clone().filter(|_| log.is_outermost());
        if let Some(json) = &json {
            File::options()
                .append(true)
                .create(true)
                .open(json)
                .with_context(|| cannot_write(json))?;
        }
        let fixing = match (options.audit_fix, cli.tool.check) {
            (false, _) => Fixing::No,
            (true, false) => Fixing::Write,
            (true, true) => {
                let output = io::stdout().as_fd().try_clone_to_owned()?;
                rustix::stdio::dup2_stdout(io::stderr())?;
                Fixing::Diff(output.into())
            }
        };
        let (is_audit, directory, origin) =
            (options.audit.is_some(), directory.into(), origin.into());
        Ok(Some(Self { is_audit, log, directory, origin, json, baseline, fixing, failure: None }))
    }

    /// How this run gets the summaries of the runs that its jobs start.
    pub fn nested_audits(&self) -> Option<NestedAudits> {
        let (id, log) =
            (format!("{:016x}", RandomState::new().hash_one(std::process::id())), self.log.clone());
        let own = id.clone();
        let read = move || {
            let mut summaries = Vec::new();
            // The outermost run reads the log too, and reports a failure.
            let _ = log.for_each(|entry| match entry {
                Entry::Summary { parent, job, summary } if parent == own => {
                    summaries.push((job, summary.into()))
                }
                _ => {}
            });
            summaries
        };
        self.is_audit.then(|| NestedAudits::new(id, Box::new(read)))
    }

    /// Returns whether the event is also to be shown now.
    pub fn on_event(&mut self, event: &Event) -> bool {
        let parent: Option<(String, JobId)>;
        let entry = match event {
            Event::Finding(finding) => {
                Entry::Finding(Record::new((**finding).clone(), &self.directory).into())
            }
            Event::Proposal(proposal) => Entry::Proposal(proposal.clone()),
            Event::Audited(summary) => {
                parent = NestedAudits::parent().filter(|_| !self.log.is_outermost());
                let Some((parent, job)) = &parent else { return false };
                Entry::Summary { parent, job: *job, summary }
            }
            _ => return true,
        };
        self.failure = self.failure.take().or(self.log.append(&entry).err());
        !self.is_audit
    }

    /// Returns whether the audit is passed. Only the outermost run can fail it.
    pub fn finish(mut self, has_built: bool) -> Result<bool> {
        self.failure.take().map_or(Ok(()), Err).context("cannot keep the findings")?;
        if !self.log.is_outermost() {
            return Ok(true);
        }
        let (mut records, mut proposals) = (Vec::new(), Proposals::default());
        let read = self.log.for_each(|entry| match entry {
            Entry::Finding(record) => records.push(*record),
            Entry::Proposal(proposal) => proposals.add(*proposal),
            Entry::Summary { .. } => {}
        });
        read.context("cannot read the findings")?;
        if let Some(json) = &self.json {
            let all: Vec<_> = records.iter().map(|it| it.json(&self.directory)).collect();
            fs::write(json, serde_json::to_string_pretty(&all)? + "\n")
                .with_context(|| cannot_write(json))?;
        }
        if !self.is_audit {
            let _ = writeln!(io::stderr(), "mamake: cache-verify: {}", totals(&records));
            return Ok(!records.iter().any(|it| it.finding.kind.is_failure()));
        }
        let has_passed = self.report(records, proposals)?;
        if !has_built {
            say(
                "note",
                &"the build failed, so the audit has not seen all of it; with -k it sees more",
            );
        }
        Ok(has_passed)
    }

    fn report(&mut self, mut records: Vec<Record>, mut proposals: Proposals) -> Result<bool> {
        let all = records.len();
        records.retain(|record| {
            !self.baseline.as_ref().is_some_and(|it| it.contains(&record.id(&self.directory)))
        });
        let is_written = !matches!(self.fixing, Fixing::Write) || proposals.write();
        let proposed: HashSet<u64> =
            proposals.0.values().flat_map(|it| &it.fixes).copied().collect();
        let is_fixable =
            |record: &Record| record.finding.fix.is_some_and(|id| proposed.contains(&id));
        let groups = report::group(records.iter());
        let (fixable, others): (Vec<_>, Vec<_>) =
            groups.iter().partition(|group| is_fixable(group.0[0]));
        let shown = if matches!(self.fixing, Fixing::No) {
            groups.iter().collect()
        } else {
            others.clone()
        };
        let has_colour = console::is_smart_terminal() && console::allows_colour();
        let mut text: String =
            shown.iter().map(|group| group.describe(&self.origin, has_colour)).collect();

        let fixes = |count| counted(count, "fix", "fixes");
        let advised = groups.iter().filter(|group| group.has_advice()).count();
        let mut summary = vec![totals(&records)];
        summary.extend((advised > 0).then(|| fixes(advised)));
        summary.extend(
            self.baseline.as_ref().map(|_| format!("{} in the baseline", all - records.len())),
        );
        text += &format!("mamake: audit: {}\n", summary.join("; "));
        let made =
            format!("{} in {}", fixes(fixable.len()), counted(proposals.0.len(), "file", "files"));
        text += &match self.fixing {
            Fixing::No if fixable.is_empty() || self.baseline.is_some() => String::new(),
            Fixing::No => format!("mamake: audit: --audit-fix would make {made}\n"),
            Fixing::Write => format!("mamake: audit: made {made}\n"),
            Fixing::Diff(_) => format!("mamake: audit: would make {made}\n"),
        };
        if !matches!(self.fixing, Fixing::No) && !others.is_empty() {
            text += "mamake: audit: the findings above are not fixed. Only advice with a line to add is applied, and only \
                     to Mamfiles: not to makefiles, generated files, or those included from another directory\n";
        }
        let _ = io::stderr().write_all(text.as_bytes());

        let fails = |record: &&Record| record.finding.kind.is_failure() || self.baseline.is_some();
        let mut failing = records.iter().filter(fails);
        Ok(match &self.fixing {
            Fixing::No => failing.next().is_none(),
            Fixing::Write => is_written && failing.all(is_fixable),
            Fixing::Diff(output) => {
                proposals.print_diff(&self.origin, &mut &*output)?;
                proposals.0.is_empty() && failing.next().is_none()
            }
        })
    }
}

fn totals(records: &[Record]) -> String {
    let errors = records.iter().filter(|record| record.finding.kind.is_failure()).count();
    format!(
        "{}, {}",
        counted(errors, "error", "errors"),
        counted(records.len() - errors, "warning", "warnings")
    )
}
