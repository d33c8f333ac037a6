//! What depends on what in a plan: by its rules, across its directories, and by recorded file accesses.

use crate::accesses::{RecordedAccesses, recorded_accesses};
use crate::frontend::Context;
use crate::host::Subdirectory;
use crate::plan::{Names, Plan};
use crate::report::{Problem, Severity};
use alloc::{collections::VecDeque, vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// A file, whatever the path by which it is named.
pub(super) type File = Vec<u8>;

/// A link in a chain of dependencies.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Node<'a> {
    Rule(usize),
    /// A file that the last run of the rule before it was seen to use.
    Accessed(&'a [u8]),
}

pub(super) struct Dependencies<'a> {
    plan: &'a Plan,
    /// For each rule, its file and the accesses of its last traced run.
    files: Vec<File>,
    accesses: Vec<Option<RecordedAccesses>>,
    /// Recorded paths have no links in them, so with any record all others are resolved too.
    resolves_links: bool,
}

impl<'a> Dependencies<'a> {
    pub fn new(plan: &'a Plan, names: &Names, cx: &mut Context<'_>) -> Self {
        if plan.lacks_libraries {
            let remark = "some libraries are not built yet, so what depends on them is not known";
            cx.report(Severity::Warning, &Problem::Remark(remark));
        }
        let mut by_directory = HashMap::new();
        for directory in &plan.directories {
            let absolute = &names.absolute(directory);
            let host =
                &mut Subdirectory { host: cx.host, directory: absolute, moves_commands: false };
            by_directory.insert(&directory[..], recorded_accesses(host));
        }
        let accesses: Vec<_> = (plan.rules.iter())
            .map(|rule| {
                let recorded = by_directory.get_mut(&rule.directory[..]);
                recorded.filter(|_| rule.is_generated())?.remove(&rule.name)
            })
            .collect();
        let resolves_links = accesses.iter().any(Option::is_some);
        let mut this = Self { plan, files: Vec::new(), accesses, resolves_links };
        this.files = plan.rules.iter().map(|it| this.file(cx, names.absolute(&it.path))).collect();
        this
    }

    pub fn file(&self, cx: &mut Context<'_>, absolute: Vec<u8>) -> File {
        match cx.host.tracer().filter(|_| self.resolves_links) {
            Some(observer) => observer.real_path(absolute),
            None => absolute,
        }
    }

    pub fn file_of(&self, rule: usize) -> &[u8] {
        &self.files[rule]
    }

    /// Whether any action was seen to use `file`, or to look for it.
    pub fn is_accessed(&self, file: &File) -> bool {
        self.accesses
            .iter()
            .flatten()
            .any(|it| it.inputs.contains(file) || it.missed.contains(file))
    }

    /// The files that the action of a rule writes.
    fn outputs(&self, rule: usize) -> impl Iterator<Item = &[u8]> {
        let target = self.plan.rules[rule].is_output().then(|| self.file_of(rule));
        let side_files = self.accesses[rule].iter().flat_map(|it| &it.side_files);
        target.into_iter().chain(side_files.map(Vec::as_slice))
    }

    /// A shortest chain from one of `starts` to one of `ends`. One that is all declared is preferred.
    pub fn chain(&self, starts: &[usize], ends: &HashSet<&[u8]>) -> Option<Vec<Node<'_>>> {
        self.search(starts, ends, false).or_else(|| self.search(starts, ends, true))
    }

    fn search(
        &self,
        starts: &[usize],
        ends: &HashSet<&[u8]>,
        uses_records: bool,
    ) -> Option<Vec<Node<'_>>> {
        let all = 0..self.plan.rules.len();
        let makers: HashMap<&[u8], usize> =
            all.flat_map(|rule| self.outputs(rule).map(move |file| (file, rule))).collect();
        let mut queue: VecDeque<Node<'_>> = starts.iter().map(|&rule| Node::Rule(rule)).collect();
        let mut parents: HashMap<_, _> = queue.iter().map(|&start| (start, None)).collect();
        while let Some(node) = queue.pop_front() {
            let (file, rule) = match node {
                Node::Rule(rule) => (self.file_of(rule), Some(rule)),
                Node::Accessed(file) => (file, None),
            };
            if ends.contains(file) {
                let mut chain: Vec<_> =
                    core::iter::successors(Some(node), |it| parents[it]).collect();
                chain.reverse();
                return Some(chain);
            }
            // One directory's source may be another's target.
            let maker = makers.get(file).filter(|&&maker| rule.is_none_or(|rule| maker < rule));
            let declared = rule.iter().flat_map(|&rule| &self.plan.rules[rule].prerequisites);
            let recorded =
                rule.and_then(|rule| self.accesses[rule].as_ref()).filter(|_| uses_records);
            let recorded = recorded.iter().flat_map(|it| &it.inputs).map(|it| Node::Accessed(it));
            for next in declared.chain(maker).map(|&rule| Node::Rule(rule)).chain(recorded) {
                if parents.try_insert(next, Some(node)).is_ok() {
                    queue.push_back(next);
                }
            }
        }
        None
    }

    /// For each rule, whether a change to any of `changed` outdates it. With `trusts_records`, as under
    /// `--cache`, a rule that has a complete record depends on nothing else.
    pub fn affected(&self, changed: &[File], trusts_records: bool) -> Vec<bool> {
        let rules = &self.plan.rules;
        let mut parents = vec![Vec::new(); rules.len()];
        let mut users: HashMap<&[u8], Vec<usize>> = HashMap::new();
        for (index, (rule, accesses)) in rules.iter().zip(&self.accesses).enumerate() {
            if !(trusts_records && accesses.as_ref().is_some_and(|it| it.is_complete)) {
                let timed = rule.inputs().filter(|&it| !rules[it].is_untimed);
                timed.for_each(|it| parents[it].push(index));
            }
            let inputs = accesses.iter().flat_map(|it| {
                it.inputs.iter().chain(it.missed.iter().filter(|file| changed.contains(file)))
            });
            for file in inputs.chain((!rule.is_virtual).then_some(&self.files[index])) {
                users.entry(file).or_default().push(index);
            }
        }
        let mut is_affected = vec![false; rules.len()];
        let mut pending: Vec<usize> =
            changed.iter().filter_map(|file| users.remove(&file[..])).flatten().collect();
        while let Some(rule) = pending.pop() {
            if !core::mem::replace(&mut is_affected[rule], true) {
                pending.extend(&parents[rule]);
                pending.extend(self.outputs(rule).filter_map(|file| users.remove(file)).flatten());
            }
        }
        is_affected
    }
}
