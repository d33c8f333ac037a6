//! Drafts the edits that give rules a prerequisite.

use super::outline::{Block, Outline, Site};
use crate::audit::edit::Edit;
use crate::audit::{Fix, Names};
use crate::graph::{Flags, Graph, StepId};
use crate::lang::mam::Level;
use crate::text::path;
use alloc::{collections::BTreeMap, format, string::String, string::ToString, vec, vec::Vec};
use bstr::ByteSlice;
use core::ops::Range;
use hashbrown::HashSet;

/// A fix that has not been tried.
pub(super) struct Draft {
    pub fix: Fix,
    pub help: String,
    /// The line that the rules get.
    pub line: Vec<u8>,
    /// The line that the first of them gets instead, if it declares a file.
    pub declaration: Option<Vec<u8>>,
}

pub(super) struct Drafter<'a> {
    pub graph: &'a Graph,
    pub names: &'a Names,
    pub level: Level,
    /// The names of all steps. To the C mamake, the archive of a `bind` is a declared rule too.
    pub used_names: &'a HashSet<&'a [u8]>,
    pub files: &'a BTreeMap<Vec<u8>, Outline>,
    /// The file and the line of each step that is in one of the `files`.
    pub places: &'a BTreeMap<StepId, (Vec<u8>, usize)>,
}

fn insert(site: &Site, line: &[u8]) -> Edit {
    Edit::Insert { above: site.above, line: [&site.indent, line].concat() }
}

fn prev(name: &[u8]) -> Vec<u8> {
    [b"prev ", name].concat()
}

fn at_end_of(rules: &[Block]) -> String {
    const MOST_LINES: usize = 50;
    let lines: Vec<String> =
        rules.iter().take(MOST_LINES).map(|rule| (rule.start + 1).to_string()).collect();
    match (lines.join(", "), rules.len()) {
        (line, 1) => format!("at the end of the rule on line {line}"),
        (lines, ..=MOST_LINES) => format!("at the end of the rules on lines {lines}"),
        (lines, count) => format!(
            "at the end of {count} rules: those on lines {lines}, and the others that --audit-json lists"
        ),
    }
}

impl Drafter<'_> {
    /// The file of a step's rule, and its block there.
    pub fn block(&self, step: StepId) -> Option<(&Vec<u8>, Block)> {
        let (file, line) = self.places.get(&step)?;
        Some((file, self.files[file].rule_at(*line)?))
    }

    /// Older levels have only the other sign for a variable.
    fn in_own_level(&self, name: Vec<u8>) -> Vec<u8> {
        if self.level.allows_old_forms() { name.replacen("%{", "${", 1) } else { name }
    }

    /// The name of a step, for a line outside any loop that the step is in.
    fn name(&self, step: StepId) -> Option<Vec<u8>> {
        let written = self.places.get(&step).and_then(|(file, line)| {
            let outline = &self.files[file];
            outline.written_name(*line).filter(|_| !outline.is_in_loop(*line))
        });
        written
            .map(Vec::from)
            .or_else(|| self.names.rule(self.graph.name(step)).map(|it| self.in_own_level(it)))
    }

    /// `prev` of an earlier step in each of the `rules`, which are sorted.
    pub fn refer(&self, file: &[u8], rules: &[Block], step: StepId) -> Option<Draft> {
        let line = prev(&self.name(step)?);
        let edits =
            rules.iter().map(|&rule| insert(&self.files[file].end_of(rule), &line)).collect();
        let help = format!("add '{}' {}", line.as_bstr(), at_end_of(rules));
        Some(Draft { fix: Fix { file: file.into(), edits }, help, line, declaration: None })
    }

    /// Declares the file at a real `path` for the first of the `rules`, and refers to it in the others.
    pub fn declare(
        &self,
        file: &[u8],
        rules: &[Block],
        path: &[u8],
        is_optional: bool,
    ) -> Option<Draft> {
        let name = self.unused_name(path)?;
        let attribute: &[u8] = if is_optional { b" dontcare" } else { b"" };
        let lines = match self.level {
            level if level.is_legacy() => {
                vec![[b"make ", &name[..]].concat(), [b"done ", &name[..], attribute].concat()]
            }
            level if level.allows_old_forms() => vec![[&prev(&name)[..], attribute].concat()],
            _ => vec![[b"makp ", &name[..], attribute].concat()],
        };
        let (site, users) = self.first_site(file, rules)?;
        let shown: Vec<String> = lines.iter().map(|line| format!("'{}'", line.as_bstr())).collect();
        let place = match users.len() < rules.len() {
            true => at_end_of(
                &rules.iter().copied().filter(|it| !users.contains(it)).collect::<Vec<_>>(),
            ),
            false => format!("above line {}", site.above + 1),
        };
        let (edits, help) = (
            lines.iter().map(|line| insert(&site, line)).collect(),
            format!("add {} {place}", shown.join(" and ")),
        );
        let declaration = (users.len() < rules.len()).then(|| lines.join(&b'\n'));
        Some(Draft {
            declaration,
            ..self.with_users(Fix { file: file.into(), edits }, help, &name, &users)
        })
    }

    /// Moves the rule of a later `step` up to the first of the `rules`, and refers to it in the others.
    pub fn move_up(&self, file: &[u8], rules: &[Block], step: StepId) -> Option<Draft> {
        let (outline, (home, block), name) =
            (&self.files[file], self.block(step)?, self.name(step)?);
        let (site, users) = self.first_site(file, rules)?;
        // A `prev` does not run a virtual rule, so that has to stay inside the targets that it was in.
        let leaves_parent = outline.parent(block).is_some_and(|parent| site.above <= parent.start);
        let is_movable = home == file
            && site.above <= block.start
            && !outline.is_in_loop(block.start)
            && !(self.graph[step].is_virtual() && leaves_parent)
            && !self.would_overtake(file, site.above..block.start, step);
        let stub = [&outline.above(block.start).indent[..], &prev(&name)].concat();
        let help = format!(
            "move lines {}-{} above line {}, and leave '{}' in their place",
            block.start + 1,
            block.end + 1,
            site.above + 1,
            prev(&name).as_bstr()
        );
        let edit = Edit::Move {
            block: block.start..block.end + 1,
            above: site.above,
            indent: site.indent,
            stub,
        };
        is_movable.then(|| {
            self.with_users(Fix { file: file.into(), edits: vec![edit] }, help, &name, &users)
        })
    }

    /// Whether the rule of `step` may rely on one in `lines`, without naming it: on a virtual rule with an
    /// action, or on that of its directory.
    fn would_overtake(&self, file: &[u8], lines: Range<usize>, step: StepId) -> bool {
        let passed =
            self.places.iter().filter(|(_, (home, line))| home == file && lines.contains(line));
        passed.map(|(&other, _)| other).any(|other| {
            let is_its_directory =
                path::below(self.graph.name(step), self.graph.name(other)).is_some();
            self.graph[other].flags.contains(Flags::ACTION)
                && (self.graph[other].is_virtual() || is_its_directory)
                && self.graph.is_before(other, step)
        })
    }

    /// Holds back all that follows the rule of `step` until that is made, and makes no file depend on it anew.
    pub fn await_at_once(&self, step: StepId) -> Option<Draft> {
        let (file, block) = self.block(step)?;
        let outline = &self.files[file];
        let line = prev(&match outline.is_in_loop(block.start) {
            true => outline.written_name(block.start)?.into(),
            false => self.name(step)?,
        });
        let edits =
            vec![insert(&Site { above: block.end + 1, ..outline.above(block.start) }, &line)];
        let help = format!("add '{}' below line {}", line.as_bstr(), block.end + 1);
        Some(Draft { fix: Fix { file: file.clone(), edits }, help, line, declaration: None })
    }

    /// Where a rule is to be declared for all the `rules`, and those of them that then need a `prev`.
    fn first_site(&self, file: &[u8], rules: &[Block]) -> Option<(Site, Vec<Block>)> {
        let sites = rules.iter().map(|&rule| self.files[file].declaration_site(rule));
        let site = sites.min_by_key(|site| site.above)?;
        let users = rules.iter().copied().filter(|rule| rule.end != site.above).collect();
        Some((site, users))
    }

    fn with_users(&self, mut fix: Fix, mut help: String, name: &[u8], users: &[Block]) -> Draft {
        let (line, outline) = (prev(name), &self.files[&fix.file]);
        fix.edits.extend(users.iter().map(|&rule| insert(&outline.end_of(rule), &line)));
        if !users.is_empty() {
            help += &format!(", and add '{}' {}", line.as_bstr(), at_end_of(users));
        }
        Draft { fix, help, line, declaration: None }
    }

    /// A name for a file that no other line declares. `None` if MAM cannot spell the file.
    fn unused_name(&self, path: &[u8]) -> Option<Vec<u8>> {
        let base = path::base_name(path);
        let mut name = self.names.file(path);
        let own_part = name.strip_prefix(b"%").unwrap_or(&name);
        if own_part.iter().any(u8::is_ascii_whitespace)
            || own_part.contains_str("%{")
            || own_part.contains_str("${")
        {
            return None;
        }
        while self.used_names.contains(&self.names.expand(&name)[..]) {
            name.splice(name.len() - base.len()..name.len() - base.len(), *b"./");
        }
        Some(self.in_own_level(name))
    }
}
