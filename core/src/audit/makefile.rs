//! Advice for makefiles: one line for all the targets that lack the same thing.

use super::{Advice, Conclusion, DependencySyntax, Names, Need, Party, RawFinding, Remedy};
use crate::dirty::Workspace;
use crate::graph::{Flags, Graph, StepId};
use crate::host::{FileKind, read};
use crate::report::{EnteredBy, Place};
use crate::text::{path, words};
use alloc::{collections::BTreeMap, format, string::String, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// FreeBSD's rules make a subdirectory after those in this variable, which ends with the subdirectory's name.
const SUBDIR_DEPEND: &str = "SUBDIR_DEPEND_";

/// The most findings that one piece of advice is for, since each has a copy of it.
const LARGEST_GROUP: usize = 100;

/// What some targets lack.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Lack {
    Target(StepId),
    /// A source, as the makefile would spell it.
    File(Vec<u8>),
}

/// Gives each finding its remedy. `makefiles` are those that the front end has read or looked for.
pub(crate) fn advise(
    workspace: &mut Workspace<'_>,
    conclusion: &mut Conclusion,
    advice: &Advice,
    makefiles: &[Vec<u8>],
) {
    let (Conclusion { findings, names, .. }, DependencySyntax::Line(separator)) =
        (conclusion, advice.syntax)
    else {
        return;
    };
    if findings.is_empty() {
        return;
    }
    let texts = Makefiles::read(workspace, makefiles);
    let mut adviser = Adviser { workspace, names, advice, separator, texts, added: HashMap::new() };
    let mut groups: BTreeMap<Lack, Vec<&mut RawFinding>> = BTreeMap::new();
    for finding in findings {
        let lack = match finding.need {
            Some(Need::Rule { rule, .. } | Need::Directory(rule)) => Lack::Target(rule),
            Some(Need::File { .. }) => Lack::File(adviser.names.file(&finding.path)),
            None => continue,
        };
        groups.entry(lack).or_default().push(finding);
    }
    for (lack, mut all) in groups {
        while !all.is_empty() {
            let mut group: Vec<_> = all.drain(..all.len().min(LARGEST_GROUP)).collect();
            match lack {
                Lack::File(ref name) => adviser.add_source(name, &mut group),
                Lack::Target(first) => adviser.add_order(first, group),
            }
        }
    }
}

/// The text of the makefiles, by their paths.
struct Makefiles(Vec<(Vec<u8>, Vec<u8>)>);

impl Makefiles {
    fn read(workspace: &mut Workspace<'_>, names: &[Vec<u8>]) -> Self {
        let mut seen = HashSet::new();
        let names = names
            .iter()
            .map(Vec::as_slice)
            .chain(workspace.sources.paths())
            .filter(|it| seen.insert(*it));
        let read = |name: &[u8]| {
            workspace.host.stat(name).filter(|it| it.kind == FileKind::File)?;
            Some((name.to_vec(), read::read_text(workspace.host, name).ok()?))
        };
        Self(names.filter_map(read).collect())
    }

    fn mention(&self, word: &str) -> bool {
        self.0.iter().any(|(_, text)| text.contains_str(word))
    }

    /// The file and the line where a statement with `keyword` lists `word`.
    fn find_listing(&self, keyword: &str, word: &[u8]) -> Option<(&[u8], u32)> {
        self.0.iter().find_map(|(file, text)| {
            let mut is_in_list = false;
            let line = text.lines().position(|line| {
                let code = line.split_str("#").next().unwrap_or_default();
                let is_listing =
                    is_in_list || code.trim_ascii_start().starts_with(keyword.as_bytes());
                is_in_list = is_listing && code.ends_with(b"\\");
                is_listing && code.split(|byte| b" \t=\\".contains(byte)).any(|it| it == word)
            });
            Some((&file[..], line? as u32 + 1))
        })
    }

    /// Whether `target` has a rule with `::` or `!`, after which one with `:` is an error.
    fn has_other_operator(&self, target: &[u8]) -> bool {
        self.0
            .iter()
            .flat_map(|(_, text)| text.lines())
            .filter(|line| !line.starts_with(b"\t"))
            .any(|line| {
                let (targets, operator) = line.split_at(line.find_byteset(":!").unwrap_or(0));
                matches!(operator, [b':', b':', ..] | [b'!', b' ' | b'\t', ..] | [b'!'])
                    && words(targets).any(|it| it == target)
            })
    }
}

struct Adviser<'a, 'w> {
    workspace: &'a mut Workspace<'w>,
    names: &'a Names,
    advice: &'a Advice,
    separator: &'static str,
    texts: Makefiles,
    /// The prerequisites that the advice so far adds to each step.
    added: HashMap<StepId, Vec<StepId>>,
}

/// Whether a makefile can have a name as it is, but for a reference to a root at its start.
fn is_plain(name: &[u8]) -> bool {
    let rest =
        if name.starts_with(b"$") { name.splitn_str(2, "/").last().unwrap_or(name) } else { name };
    !rest.iter().any(|byte| byte.is_ascii_whitespace() || b"$#:;=!()*?[{\\\"'".contains(byte))
}

fn list(words: &[Vec<u8>]) -> Vec<u8> {
    let mut seen = HashSet::new();
    bstr::join(" ", words.iter().filter(|word| seen.insert(*word)))
}

fn quoted(lines: &[Vec<u8>]) -> String {
    let mut seen = HashSet::new();
    let lines: Vec<String> = lines
        .iter()
        .filter(|it| seen.insert(*it))
        .map(|it| format!("'{}'", it.as_bstr()))
        .collect();
    format!("add the line{} {}", if lines.len() > 1 { "s" } else { "" }, lines.join(", "))
}

impl Adviser<'_, '_> {
    fn target(&self, step: StepId) -> Option<Vec<u8>> {
        self.names.rule(self.workspace.graph.name(step)).filter(|name| is_plain(name))
    }

    fn rule_line(&self, targets: &[u8], source: &[u8]) -> Vec<u8> {
        [targets, self.separator.as_bytes(), source].concat()
    }

    /// One line that gives `source` to the targets of all the findings.
    fn add_source(&self, source: &[u8], group: &mut [&mut RawFinding]) {
        let targets: Vec<_> = group
            .iter()
            .map(|it| self.target(it.party.step).filter(|_| is_plain(source)))
            .collect();
        let all = list(&targets.iter().flatten().cloned().collect::<Vec<_>>());
        let help = quoted(&[self.rule_line(&all, source)]);
        for (finding, target) in group.iter_mut().zip(targets) {
            finding.remedy = Some(match target {
                Some(target) => Remedy {
                    help: help.clone(),
                    line: Some(self.rule_line(&target, source)),
                    ..Remedy::default()
                },
                None => Remedy::in_words(format!("make {} a prerequisite", source.as_bstr())),
            });
        }
    }

    /// Puts `first` before the targets of the findings.
    fn add_order(&mut self, first: StepId, group: Vec<&mut RawFinding>) {
        let shown = self.names.show(self.workspace.graph.name(first));
        let (name, mut possible, mut later) = (self.target(first), Vec::new(), None);
        for finding in group {
            let step = finding.party.step;
            let later = later.get_or_insert_with(|| self.awaited_by(first));
            if step == first {
                finding.remedy = Some(Remedy::in_words(format!(
                    "run the nested makes of {shown} one after the other, the writer first"
                )));
            } else if later.contains(&step) || self.workspace.graph.is_before(step, first) {
                finding.remedy = Some(Remedy::in_words(format!(
                    "{shown} has to come first, but is itself ordered after this"
                )));
            } else if name.is_none() || self.target(step).is_none() {
                finding.remedy = Some(Remedy::in_words(format!("make {shown} a prerequisite")));
            } else if first > step && self.texts.has_other_operator(self.workspace.graph.name(step))
            {
                // Such a target takes no further source, and an order does nothing in a serial build.
                let wait = self
                    .advice
                    .wait
                    .map(|it| format!(", with '{it}' after it"))
                    .unwrap_or_default();
                finding.remedy =
                    Some(Remedy::in_words(format!("list {shown} before this target{wait}")));
            } else {
                self.added.entry(step).or_default().push(first);
                possible.push(finding);
            }
        }
        let Some(name) = name else { return };
        let (mut ordered, mut dependent): (Vec<_>, Vec<_>) =
            possible.into_iter().partition(|it| self.needs_order_only(first, it));
        self.add_source(&name, &mut dependent);
        let order = self.advice.order.unwrap_or_default().as_bytes();
        let line = |it: &&mut RawFinding| {
            self.rule_line(
                order,
                &[&name[..], &self.target(it.party.step).unwrap_or_default()].join(&b' '),
            )
        };
        let lines: Vec<Vec<u8>> = ordered.iter().map(line).collect();
        let help = quoted(&lines);
        for (finding, line) in ordered.iter_mut().zip(lines) {
            finding.remedy =
                Some(Remedy { help: help.clone(), line: Some(line), ..Remedy::default() });
        }
        for mut group in [dependent, ordered] {
            group.retain(|it| it.is_between_runs());
            if !group.is_empty() && !self.order_subdirectories(first, &mut group) {
                self.order_sources(first, &mut group);
            }
        }
    }

    /// All that is made before `step`, once the advice so far is taken.
    fn awaited_by(&self, step: StepId) -> HashSet<StepId> {
        let (mut seen, mut pending) = (HashSet::new(), vec![step]);
        while let Some(step) = pending.pop() {
            let added = self.added.get(&step).into_iter().flatten();
            pending.extend(
                self.workspace
                    .graph
                    .prerequisites(step)
                    .iter()
                    .chain(added)
                    .filter(|&&it| seen.insert(it)),
            );
        }
        seen
    }

    /// Whether a source would make a file out of date every time, or be refused. An order does nothing in a serial
    /// build, so it is advised only where that has the right order already.
    fn needs_order_only(&self, first: StepId, finding: &RawFinding) -> bool {
        let (graph, step) = (&*self.workspace.graph, finding.party.step);
        let is_timeless =
            graph[first].is_virtual() || matches!(finding.need, Some(Need::Directory(_)));
        self.advice.order.is_some()
            && match graph[step].is_virtual() {
                true => self.texts.has_other_operator(graph.name(step)),
                false => is_timeless && first < step,
            }
    }

    /// Points at the list of subdirectories, if the makefile has one with all that are concerned.
    fn order_subdirectories(&mut self, first: StepId, group: &mut [&mut RawFinding]) -> bool {
        let Some(keyword) = self.advice.subdirectories else { return false };
        let listed = |party: &Party| {
            let word = self.names.subdirectory(&party.nested.as_ref()?.0);
            let (file, line) = self.texts.find_listing(keyword, &word)?;
            Some((word, file.to_vec(), line))
        };
        let writer = group[0].other.as_ref().and_then(listed);
        let readers: Option<Vec<_>> = group.iter().map(|it| listed(&it.party)).collect();
        let Some(((writer, ..), readers)) = writer.zip(readers) else { return false };
        let has_variable = self.texts.mention(SUBDIR_DEPEND)
            && self.workspace.graph.name(first).contains_str("_subdir_");
        let variable = |reader: &[u8]| [SUBDIR_DEPEND.as_bytes(), reader, b"+= ", &writer].concat();
        let variables: Vec<Vec<u8>> = readers.iter().map(|it| variable(&it.0)).collect();
        let is_listed_first = group.iter().all(|it| first < it.party.step);
        // The rules that read a variable may be the project's own, and know no such word.
        let is_operator = keyword.starts_with(':');
        let wait = self
            .advice
            .wait
            .filter(|wait| is_listed_first && (is_operator || self.texts.mention(wait)));
        for (finding, (reader, file, line)) in group.iter_mut().zip(&readers) {
            let Some(remedy) = &mut finding.remedy else { continue };
            remedy.place = Some(Place {
                context: self.workspace.sources.enter_file(file, EnteredBy::Start),
                line: *line,
            });
            let file = path::base_name(file).as_bstr();
            if has_variable && is_listed_first {
                remedy.help = format!("{} beside {keyword}", quoted(&variables));
                remedy.line = Some(variable(reader));
            } else {
                remedy.help += &format!(" at the end of {file}");
            }
            if let Some(wait) = wait {
                remedy.help +=
                    &format!(", or put '{wait}' after {} in {keyword}", writer.as_bstr());
            }
        }
        true
    }

    /// Points at the rule that has both sides among its sources, if there is one.
    fn order_sources(&mut self, first: StepId, group: &mut [&mut RawFinding]) {
        let graph = &*self.workspace.graph;
        let Some((parent, wait)) = common_parent(graph, first, group).zip(self.advice.wait) else {
            return;
        };
        let [name, target] = [first, parent].map(|it| self.names.show(graph.name(it)));
        let position = |step| graph.prerequisites(parent).iter().position(|&it| it == step);
        let is_listed_first = group.iter().all(|it| position(first) < position(it.party.step));
        for remedy in group.iter_mut().filter_map(|it| it.remedy.as_mut()) {
            remedy.place = Some(graph[parent].place).filter(|place| place.line > 0);
            if is_listed_first {
                remedy.help +=
                    &format!(", or put '{wait}' after {name} among the sources of {target}");
            }
        }
    }
}

fn common_parent(graph: &Graph, first: StepId, group: &[&mut RawFinding]) -> Option<StepId> {
    (0..graph.len() as u32).map(StepId).find(|&parent| {
        let has = |step| graph.inputs(parent).any(|it| it == step);
        has(first)
            && !graph[parent].flags.contains(Flags::IGNORE_CHANGES)
            && group.iter().all(|it| has(it.party.step))
    })
}
