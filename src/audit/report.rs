//! The report at the end of an audit: one entry for each fix, the worst first.

use super::record::{Record, relative};
use crate::status::printable;
use mamake_core::FindingKind;
use mamake_core::frontend::path;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::path::Path;

/// The most rules to name of those that one fix is for.
const MOST_NAMES: usize = 5;

/// The findings that one change mends, the worst first. There is at least one.
pub struct Group<'a>(pub Vec<&'a Record>);

/// How much a kind matters, from 0 for the worst.
fn rank(kind: FindingKind) -> u8 {
    match kind {
        FindingKind::Race => 0,
        _ if kind.is_failure() => 1,
        FindingKind::SharedOutput => 2,
        FindingKind::WriteToSources => 3,
        FindingKind::UndeclaredGenerated => 4,
        FindingKind::UndeclaredSource => 5,
        _ => 6,
    }
}

pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// Among equally bad ones, a fix for more findings comes first.
pub fn group<'a>(records: impl Iterator<Item = &'a Record>) -> Vec<Group<'a>> {
    let mut groups: BTreeMap<_, Vec<&Record>> = BTreeMap::new();
    for record in records {
        let (finding, diagnostic) = (&record.finding, &record.finding.diagnostic);
        let key = match (&diagnostic.help, finding.kind) {
            (Some(help), _) => (finding.fix, help.as_str()),
            (None, FindingKind::Unchecked) => (
                None,
                diagnostic
                    .message
                    .strip_prefix(&finding.subjects[0])
                    .unwrap_or(&diagnostic.message),
            ),
            (None, _) => (None, diagnostic.message.as_str()),
        };
        groups.entry((record.directory(), key)).or_default().push(record);
    }
    let mut groups: Vec<Group<'_>> = groups.into_values().map(Group).collect();
    for Group(records) in &mut groups {
        records.sort_by_cached_key(|it| {
            (rank(it.finding.kind), it.place(), it.finding.subjects.clone())
        });
    }
    groups.sort_by_cached_key(|Group(all)| {
        (rank(all[0].finding.kind), Reverse(all.len()), all[0].place())
    });
    groups
}

impl Group<'_> {
    pub fn has_advice(&self) -> bool {
        self.0[0].finding.diagnostic.help.is_some()
    }

    /// The first finding in full, and the others by their rules. Paths are from the directory `from`.
    pub fn describe(&self, from: &Path, has_colour: bool) -> String {
        let paint = |colour, text: &str| {
            if has_colour { format!("\x1b[{colour}m{text}\x1b[0m") } else { text.into() }
        };
        let (first, others) = (self.0[0], &self.0[1..]);
        let place = first
            .place()
            .map_or("mamake".into(), |(file, line)| format!("{}:{line}", relative(from, &file)));
        let label = if first.finding.kind.is_failure() {
            paint("1;31", "error:")
        } else {
            paint("1;33", "warning:")
        };
        let diagnostic = &first.finding.diagnostic;
        let mut text = format!(
            "{}: {label} {} [{}]\n",
            printable(&place),
            printable(&diagnostic.message),
            first.kind_name()
        );
        if !others.is_empty() {
            let mut seen = HashSet::new();
            let rules = others
                .iter()
                .map(|it| String::from_utf8_lossy(rule_name(it)))
                .filter(|it| seen.insert(it.clone()));
            let mut rules: Vec<_> = rules.take(MOST_NAMES + 1).collect();
            rules.iter_mut().skip(MOST_NAMES).for_each(|last| *last = "...".into());
            let count = counted(others.len(), "more finding", "more findings");
            let _ = writeln!(text, "  and {count}, in {}", printable(&rules.join(", ")));
        }
        if let Some(help) = &diagnostic.help {
            // A rule from the system's makefiles does not show whose makefile is to get the line.
            let is_elsewhere = first.directory() != from.as_os_str().as_encoded_bytes()
                && first.place().is_some_and(|it| path::directory(&it.0) != first.directory());
            let help = match is_elsewhere
                && first.finding.fix.is_none()
                && first.finding.line_to_add.is_some()
            {
                true => format!("in {}: {help}", relative(from, first.directory())),
                false => help.clone(),
            };
            let _ = writeln!(text, "  {} {}", paint("1;36", "help:"), printable(&help));
        }
        text
    }
}

fn rule_name(record: &Record) -> &[u8] {
    let rule = &record.finding.rule;
    if rule.starts_with(b"/") { path::base_name(rule) } else { rule }
}
