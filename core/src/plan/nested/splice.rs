//! Puts the plans of nested makes into the outer plan, each where its command would have run.

use super::repeats::{History, Repeat};
use crate::host::Host;
use crate::plan::{Commands, Identities, Plan, Rule, only_ordering};
use crate::text::shell;
use alloc::{collections::BTreeMap, vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// What becomes of an action that runs makes.
pub(super) enum Expansion {
    /// These parts take its place.
    Instead(Vec<Part>),
    /// It stays, after the rules of its makes.
    Before(Vec<Plan>),
}

pub(super) enum Part {
    Action(Commands),
    Make(Plan),
}

pub(super) struct Splicer<'a> {
    host: &'a mut dyn Host,
    identities: Identities,
    whole: Plan,
    /// For each file, the last rule that makes it, or else one that names it as a source.
    files: HashMap<Vec<u8>, usize>,
    history: History,
    /// The rules that some rule waits for, with all beneath them. A wait holds for all later rules too.
    is_awaited: Vec<bool>,
    /// The actions that the next rule is to wait for.
    pending: Vec<usize>,
}

impl<'a> Splicer<'a> {
    pub fn new(host: &'a mut dyn Host, top: &[u8]) -> Self {
        let (whole, files, history, is_awaited, pending) = Default::default();
        Self { host, identities: Identities::new(top), whole, files, history, is_awaited, pending }
    }

    /// `expansions` are by the indices of their rules.
    pub fn splice(mut self, mut plan: Plan, mut expansions: BTreeMap<usize, Expansion>) -> Plan {
        let rules = core::mem::take(&mut plan.rules);
        self.whole = plan;
        let mut places = Vec::new();
        for (index, rule) in rules.into_iter().enumerate() {
            let rule = self.renumber(rule, &places);
            places.push(match expansions.remove(&index) {
                Some(expansion) => self.expand(rule, expansion),
                None => self.add_own(rule),
            });
        }
        let mut seen = HashSet::new();
        self.whole.directories.retain(|directory| seen.insert(directory.clone()));
        self.whole
    }

    fn renumber(&mut self, mut rule: Rule, places: &[usize]) -> Rule {
        let awaited: Vec<usize> = rule.awaited.drain(..).map(|index| places[index]).collect();
        self.wait_for(awaited);
        let mut seen = HashSet::new();
        let order_only = rule.order_only.iter().map(|&index| places[index]);
        rule.order_only = only_ordering(order_only, rule.inputs().map(|index| places[index]));
        rule.prerequisites.iter_mut().for_each(|index| *index = places[*index]);
        rule.prerequisites.retain(|&index| seen.insert(index));
        rule
    }

    /// Makes the next rule wait for the actions of `rules`, and for all beneath them.
    fn wait_for(&mut self, mut rules: Vec<usize>) {
        while let Some(index) = rules.pop() {
            if !core::mem::replace(&mut self.is_awaited[index], true) {
                let rule = &self.whole.rules[index];
                self.pending.extend(rule.commands.as_ref().map(|_| index));
                rules.extend(&rule.prerequisites);
            }
        }
    }

    fn push(&mut self, mut rule: Rule, file: Option<Vec<u8>>) -> usize {
        let index = self.whole.rules.len();
        rule.awaited = core::mem::take(&mut self.pending);
        rule.awaited.sort_unstable();
        match file {
            Some(file) if rule.is_generated() => _ = self.files.insert(file, index),
            Some(file) if !rule.is_untimed => _ = self.files.entry(file).or_insert(index),
            _ => {}
        }
        self.history.note(index, &rule);
        self.is_awaited.push(false);
        self.whole.rules.push(rule);
        index
    }

    /// The rule's file, and the earlier rule that stands for it.
    fn look_up(&mut self, rule: &Rule) -> (Option<Vec<u8>>, Option<usize>) {
        let file = (!rule.is_virtual).then(|| self.identities.of(self.host, &rule.path));
        let earlier = file.as_ref().and_then(|file| self.files.get(file)).copied();
        (file, earlier)
    }

    /// Adds a rule for a file that another make has made by the rule `earlier`, unless that is enough.
    fn add_repeat(&mut self, mut rule: Rule, file: Option<Vec<u8>>, earlier: usize) -> usize {
        let repeat = self.history.repeat(&self.whole.rules, earlier, &rule);
        match (&mut rule.commands, repeat) {
            (Some(_), Repeat::Always) => {
                rule.is_virtual = true;
                rule.prerequisites.push(earlier);
                return self.push(rule, None);
            }
            (Some(commands), Repeat::IfMissing) => {
                let mut guard = Vec::from(b"test ! -e ");
                shell::push_path(&mut guard, &rule.name);
                guard.extend_from_slice(b" || exit 0\n");
                if !commands.setup.ends_with(&guard) {
                    commands.setup.extend(guard);
                }
            }
            (Some(_), Repeat::Never) if rule.is_nested => return earlier,
            (commands, _) => {
                *commands = None;
                rule.prerequisites.push(earlier);
            }
        }
        self.push(rule, file)
    }

    fn add_own(&mut self, rule: Rule) -> usize {
        let (file, earlier) = self.look_up(&rule);
        let is_nested_maker = |other: &Rule| other.is_nested && other.is_generated();
        match earlier.filter(|&it| is_nested_maker(&self.whole.rules[it])) {
            Some(earlier) => self.add_repeat(rule, file, earlier),
            None => self.push(rule, file),
        }
    }

    /// Returns the places of the plan's goals.
    fn add_nested(&mut self, plan: Plan) -> Vec<usize> {
        let is_needed = plan.needed();
        let Plan { rules, directories, kept, lacks_libraries, warnings, sought, .. } = plan;
        self.whole.sought.extend(sought);
        self.whole.directories.extend(directories);
        self.whole.kept.extend(kept);
        self.whole.warnings.extend(warnings);
        self.whole.lacks_libraries |= lacks_libraries;
        let (first, mut places) = (self.whole.rules.len(), Vec::new());
        for (rule, &is_needed) in rules.into_iter().zip(&is_needed) {
            let mut rule = self.renumber(rule, &places);
            rule.is_nested = true;
            rule.is_virtual |= !is_needed && !rule.is_output() && rule.present.is_none();
            let (file, earlier) = self.look_up(&rule);
            let is_plain_source =
                rule.commands.is_none() && rule.prerequisites.is_empty() && !rule.is_untimed;
            places.push(match earlier.filter(|&it| it < first) {
                Some(earlier) if is_plain_source => earlier,
                Some(earlier) if self.whole.rules[earlier].is_generated() => {
                    self.add_repeat(rule, file, earlier)
                }
                _ => self.push(rule, file),
            });
        }
        places
            .into_iter()
            .zip(is_needed)
            .filter(|(_, is_needed)| !is_needed)
            .map(|it| it.0)
            .collect()
    }

    fn expand(&mut self, mut rule: Rule, expansion: Expansion) -> usize {
        let mut parts = match expansion {
            Expansion::Before(plans) => plans.into_iter().map(Part::Make).collect(),
            Expansion::Instead(parts) => {
                rule.commands = None;
                parts
            }
        };
        if let Some(Part::Action(last)) = parts.pop_if(|part| matches!(part, Part::Action(_))) {
            rule.commands = Some(last);
        }
        let (first, mut last_part) = (self.whole.rules.len(), rule.prerequisites.clone());
        let mut added = Vec::new();
        for part in parts {
            self.wait_for(last_part);
            last_part = match part {
                Part::Make(plan) => self.add_nested(plan),
                Part::Action(commands) => {
                    let (commands, prerequisites) = (Some(commands), Vec::new());
                    let piece = Rule {
                        is_virtual: true,
                        is_named: false,
                        commands,
                        prerequisites,
                        order_only: Vec::new(),
                        ..rule.clone()
                    };
                    vec![self.push(piece, None)]
                }
            };
            added.extend(&last_part);
        }
        let (file, earlier) = self.look_up(&rule);
        if rule.commands.is_none() {
            match earlier.filter(|&it| it >= first && self.whole.rules[it].is_generated()) {
                // The nested make decides when its file is out of date, so `FORCE` has done its part.
                Some(maker) => {
                    self.wait_for(added);
                    (rule.prerequisites, rule.order_only) = (vec![maker], Vec::new());
                    return self.push(rule, file);
                }
                None => rule.is_virtual = true,
            }
        }
        let mut seen: HashSet<usize> = rule.prerequisites.iter().copied().collect();
        rule.prerequisites.extend(added.into_iter().filter(|&index| seen.insert(index)));
        let file = file.filter(|_| !rule.is_virtual);
        self.push(rule, file)
    }
}
