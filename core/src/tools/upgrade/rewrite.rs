//! The edits that take a Mamfile's lines to strict level 5. The proof checks what they come to.

use super::references::References;
use crate::frontend::analysis::Lint;
use crate::lang::mam::{LEGACY_PREFIXES, Level};
use crate::text::{split_word, trim_end, trim_start, words};
use alloc::{collections::BTreeMap, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// A line to write, and the index of the line that it comes from.
pub(super) type Line = (Vec<u8>, usize);

#[derive(Clone, Default)]
struct Rule {
    /// The rule's name in the old text, and in the new.
    name: Vec<u8>,
    spelling: Vec<u8>,
    /// The index of the rule's `make` line in the output.
    at: usize,
    attributes: Vec<Vec<u8>>,
    has_action: bool,
    has_prerequisites: bool,
    /// The rule of the same name whose prerequisites it takes over.
    continues: Option<Vec<u8>>,
}

enum Block {
    Loop,
    Rule(Rule),
    /// A second `make` of this name, and whether its rule can be referred to.
    Repeat(Vec<u8>, bool),
}

pub(super) struct Rewriter<'a> {
    lints: &'a HashSet<(u32, Lint)>,
    level: Level,
    defined: HashSet<Vec<u8>>,
    /// For each variable, and for those of the probe and of `bind`, the index of the line that defines it.
    definitions: HashMap<Vec<u8>, usize>,
    /// Definitions that wait for a later line, since values are no longer expanded again.
    postponed: BTreeMap<usize, Vec<(Vec<u8>, Line)>>,
    /// What the shell of a loose level has, and a shim must now give.
    shim: Vec<Vec<u8>>,
    is_in_shim: bool,
    open: Vec<Block>,
    /// The last rule of each name.
    rules: HashMap<Vec<u8>, Rule>,
    output: Vec<Line>,
}

pub(super) fn split(line: &[u8]) -> (&[u8], &[u8], &[u8]) {
    let (command, rest) = split_word(trim_start(line));
    let (argument, operand) = split_word(rest);
    (command, argument, operand)
}

/// Another name for the same file.
fn respell(name: &[u8]) -> Vec<u8> {
    let (directory, last) = name.split_at(name.rfind_byte(b'/').map_or(0, |slash| slash + 1));
    [directory, b"./", last].concat()
}

fn note(line: &[u8]) -> Vec<u8> {
    [b"note ", trim_start(line)].concat()
}

/// The level that the file itself sets.
pub(crate) fn level_of(lines: &[&[u8]]) -> Level {
    let value = lines
        .iter()
        .map(|line| split(line))
        .find(|parts| (parts.0, parts.1) == (b"setv", b"MAMAKE_STRICT"));
    value.map_or(Level::default(), |parts| {
        Level::parse(trim_end(parts.2)).unwrap_or_else(|nearest| nearest)
    })
}

impl<'a> Rewriter<'a> {
    pub fn rewrite(lines: &[&[u8]], lints: &'a HashSet<(u32, Lint)>) -> Vec<Line> {
        let level = level_of(lines);
        let mut definitions = HashMap::new();
        for (index, line) in lines.iter().enumerate() {
            let names = match split(line) {
                (b"setv", b"CC", _) => vec![b"CC".to_vec(), b"mam_cc_".into()],
                (b"setv", name, _) => vec![name.into()],
                (b"bind", [b'-', b'l', library @ ..], _) => vec![[b"mam_lib", library].concat()],
                _ => vec![],
            };
            names.into_iter().for_each(|name| _ = definitions.entry(name).or_insert(index));
        }
        let uses_prefixes = || {
            lines.iter().any(|line| {
                words(line).skip(2).any(|it| it.ends_with(b"silent") || it.ends_with(b"ignore"))
            })
        };
        let prefixes = LEGACY_PREFIXES.lines().filter(|_| level.is_legacy() && uses_prefixes());
        let shim = prefixes
            .chain(level.is_loose().then_some(&b"set +f"[..]))
            .map(|code| [b"shim - ", code].concat())
            .collect();
        let (defined, postponed, open, rules, output) = Default::default();
        let mut rewriter = Self {
            lints,
            level,
            defined,
            definitions,
            postponed,
            shim,
            is_in_shim: false,
            open,
            rules,
            output,
        };
        let start = lines
            .iter()
            .position(|line| !matches!(split(line).0, b"" | b"note" | b"info"))
            .unwrap_or(0);
        for (index, line) in lines.iter().enumerate() {
            if index == start {
                rewriter.output.push((b"setv MAMAKE_STRICT 5".into(), index));
                rewriter.output.extend(rewriter.shim.iter().map(|line| (line.clone(), index)));
                rewriter.is_in_shim = true;
            }
            rewriter.rewrite_line(line, index);
            for (name, line) in rewriter.postponed.remove(&index).unwrap_or_default() {
                rewriter.defined.insert(name);
                let references = References { level, defined: &rewriter.defined };
                rewriter.output.push((references.rewrite(&line.0).0, line.1));
            }
        }
        rewriter.output
    }

    fn rewrite_line(&mut self, old: &[u8], index: usize) {
        let has = |lint| self.lints.contains(&(index as u32 + 1, lint));
        let (new, used) =
            References { level: self.level, defined: &self.defined }.rewrite(trim_start(old));
        let (command, name, operand) = split(&new);
        let is_repeat = || {
            matches!(
                self.open.iter().rfind(|it| !matches!(it, Block::Loop)),
                Some(Block::Repeat(..))
            )
        };
        let line = match command {
            b"" | b"note" => old.into(),
            b"info" | b"meta" => note(old),
            b"setv" if name == b"MAMAKE_STRICT" => return,
            b"setv" => return self.setv(old, &used, index),
            b"exec" if is_repeat() => note(old),
            b"exec" => {
                self.is_in_shim = false;
                self.innermost_rule().into_iter().for_each(|rule| rule.has_action = true);
                new
            }
            b"shim" => {
                if !core::mem::replace(&mut self.is_in_shim, true) {
                    self.output.extend(self.shim.iter().map(|line| (line.clone(), index)));
                }
                new
            }
            b"loop" => {
                self.defined.insert(name.into());
                self.open.push(Block::Loop);
                new
            }
            b"make" if has(Lint::SkippedRepeat) || has(Lint::NestedRepeat) => {
                self.open.push(Block::Repeat(name.into(), has(Lint::SkippedRepeat)));
                note(old)
            }
            b"make" => {
                let (at, attributes) = (self.output.len(), words(operand).map(Vec::from).collect());
                let mut rule = Rule {
                    name: name.into(),
                    spelling: name.into(),
                    at,
                    attributes,
                    ..Rule::default()
                };
                // Level 5 has one rule for each name, but a file has many names.
                if let Some(earlier) = self.rules.get(name).filter(|_| has(Lint::ContinuingRepeat))
                {
                    rule.spelling = respell(&earlier.spelling);
                    rule.attributes.extend(earlier.attributes.iter().cloned());
                    rule.continues = earlier.has_prerequisites.then(|| earlier.spelling.clone());
                }
                let line = [b"make ", &rule.spelling[..]].concat();
                self.open.push(Block::Rule(rule));
                line
            }
            b"done" => match self.open.pop() {
                Some(Block::Rule(mut rule)) => {
                    rule.attributes.extend(words(operand).map(Vec::from));
                    let more = self.attributes(&rule.name, &rule.attributes, rule.has_action);
                    self.output[rule.at].0.extend(more);
                    self.output.extend(
                        rule.continues.iter().map(|it| ([b"prev ", &it[..]].concat(), index)),
                    );
                    rule.has_prerequisites |= rule.continues.is_some();
                    let line = if name.is_empty() {
                        b"done".into()
                    } else {
                        [b"done ", &rule.spelling[..]].concat()
                    };
                    self.rules.insert(rule.name.clone(), rule);
                    line
                }
                Some(Block::Repeat(name, true)) => self.prev(&name),
                Some(Block::Repeat(..)) => note(old),
                Some(Block::Loop) | None => new,
            },
            b"prev" if has(Lint::IdlePrev) => note(old),
            b"prev" if !has(Lint::DeclaringPrev) => self.prev(name),
            b"prev" | b"makp" => {
                let attributes: Vec<Vec<u8>> = words(operand).map(Vec::from).collect();
                let line = [b"makp ", name, &self.attributes(name, &attributes, false)].concat();
                self.rules.insert(
                    name.into(),
                    Rule { spelling: name.into(), attributes, ..Rule::default() },
                );
                line
            }
            _ => new,
        };
        if matches!(split(&line).0, b"done" | b"prev" | b"makp") {
            self.innermost_rule().into_iter().for_each(|rule| rule.has_prerequisites = true);
        }
        self.output.push((line, index));
    }

    fn innermost_rule(&mut self) -> Option<&mut Rule> {
        self.open
            .iter_mut()
            .rev()
            .find_map(|block| if let Block::Rule(rule) = block { Some(rule) } else { None })
    }

    fn prev(&self, name: &[u8]) -> Vec<u8> {
        [&b"prev "[..], self.rules.get(name).map_or(name, |rule| &rule.spelling)].concat()
    }

    fn setv(&mut self, old: &[u8], used: &[Vec<u8>], index: usize) {
        let (_, name, value) = split(trim_end(old));
        let line = match value {
            [b'"', inner @ .., b'"'] if self.level.is_loose() => {
                trim_end(&[b"setv ", name, b" ", inner].concat()).into()
            }
            _ => trim_start(old).to_vec(),
        };
        let definition = |name: &Vec<u8>| {
            let probed =
                || self.definitions.get(&b"mam_cc_"[..]).filter(|_| name.starts_with(b"mam_cc_"));
            self.definitions.get(name).or_else(probed).copied()
        };
        let last = used
            .iter()
            .filter(|it| *it != name && self.level.is_loose())
            .filter_map(definition)
            .max();
        match last.filter(|&last| last > index) {
            Some(last) => {
                self.definitions.insert(name.into(), last);
                self.postponed.entry(last).or_default().push((name.into(), (line, index)));
            }
            None => {
                self.output.push((
                    References { level: self.level, defined: &self.defined }.rewrite(&line).0,
                    index,
                ));
                self.defined.insert(name.into());
            }
        }
    }

    /// The attributes that mean at level 5 what `old` ones meant, each after a space.
    fn attributes(&self, name: &[u8], old: &[Vec<u8>], has_action: bool) -> Vec<u8> {
        let (has, is_legacy) =
            (|word: &str| old.iter().any(|it| it == word.as_bytes()), self.level.is_legacy());
        let is_optional = has("dontcare")
            || has("implicit")
            || (is_legacy && (has("generated") || name.ends_with(b".lic")));
        let is_untimed = has("ignore") || (is_legacy && has("joint") && !has_action);
        let new = [
            (has("virtual"), " virtual"),
            (is_optional, " dontcare"),
            (is_untimed, " ignore"),
            (has("notrace"), " notrace"),
        ];
        new.iter().filter(|it| it.0).flat_map(|it| it.1.bytes()).collect()
    }
}
