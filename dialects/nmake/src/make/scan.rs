//! Implicit prerequisites: the files that a file includes, and the state variables that it names.
//!
//! Files may include each other in circles, so none waits for what it includes. The target that needs a
//! file waits for all that can be reached from it.

use super::journal::{Hit, Scan};
use super::strategy::{Rule, Strategy};
use super::{FrameId, Progress};
use crate::atoms::Binding;
use crate::prelude::*;
use crate::text::{path, trim, unquote};
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::key;
use mamake_core::host::FileKind;

/// What a file includes, each with whether it may be missing.
type Found = Vec<(AtomId, bool)>;

#[derive(Default)]
pub struct Scanner {
    /// Each with a digest of its text.
    strategies: HashMap<AtomId, (Rc<Strategy>, u64)>,
    variables: HashSet<Name>,
    variables_key: u64,
}

impl Make<'_, '_> {
    fn strategy(&mut self, id: AtomId) -> Outcome<Option<(Rc<Strategy>, u64)>> {
        let Some(action) = self.atoms[id].action.clone() else { return Ok(None) };
        if !self.scanner.strategies.contains_key(&id) {
            let text = self.expand(&action.text())?;
            let strategy = Strategy::new(&text).map_err(|line| {
                self.fail(&cat![self.atoms[id].name, ": invalid scan line: ", line])
            })?;
            self.scanner.strategies.insert(id, (Rc::new(strategy), key(&text)));
        }
        // Until `.MAKEINIT` is over, more variables may come.
        if self.walk.has_begun && self.scanner.variables.len() != self.variables.candidates.len() {
            self.scanner.variables = self.variables.candidates.clone();
            self.scanner.variables_key =
                self.scanner.variables.iter().fold(0, |sum, name| sum ^ key(name));
        }
        Ok(self.scanner.strategies.get(&id).cloned())
    }

    /// What the strategy finds in a file, from the journal if the file is as it was.
    fn hits(&mut self, id: AtomId, strategy: &Strategy, strategy_key: u64) -> Outcome<Rc<[Hit]>> {
        let atom = &self.atoms[id];
        let file = atom.file().and_then(|file| Some((file.path.clone(), file.stat?)));
        let Some((path, stat)) = file.filter(|(_, stat)| stat.kind == FileKind::File) else {
            return Ok(Rc::default());
        };
        let (name, has_definitions) = (atom.name.clone(), atom.is(Traits::PARAMETER));
        let variables = if strategy.finds_variables { self.scanner.variables_key } else { 0 };
        let parts =
            [strategy_key, variables, stat.modified.0 as u64, stat.size, has_definitions.into()];
        let wanted = key(parts.map(u64::to_le_bytes).as_flattened());
        if let Some(scan) = self
            .journal
            .all_views(&name)
            .filter_map(|it| it.scan.as_ref())
            .find(|scan| scan.key == wanted)
        {
            return Ok(scan.hits.clone());
        }
        let text = self.read_source_file(&path)?;
        let mut hits = strategy.scan(&text, &self.scanner.variables);
        hits.retain(|hit| {
            has_definitions
                || hit.rule.is_none_or(|rule| strategy.rules[usize::from(rule)].kind != b'D')
        });
        let hits = Rc::<[Hit]>::from(hits);
        self.journal.change(&name).scan = Some(Scan { key: wanted, hits: hits.clone() });
        Ok(hits)
    }

    /// Scans the files that a frame has made, and starts to make what they include. Others may go on
    /// while that happens, so all are scanned first.
    pub(super) fn follow_includes(&mut self, targets: &[AtomId], frame: FrameId) -> Outcome<()> {
        let mut all = Vec::new();
        for &id in targets {
            all.extend(self.scan(id, frame)?.map(|found| (id, found)));
        }
        for (id, found) in all {
            let mut latest = Some(self.atoms[id].time);
            for (included, is_optional) in found {
                let included = self.start(included, is_optional)?;
                self.hold_for(included)?;
                latest =
                    latest.zip(self.known_deep_time(included)).map(|(left, right)| left.max(right));
            }
            self.atoms[id].deep_time = latest.filter(|_| !self.atoms[id].is(Traits::PARAMETER));
        }
        Ok(())
    }

    fn scan(&mut self, id: AtomId, frame: FrameId) -> Outcome<Option<Found>> {
        let is_wanted = self.settings.is_on(Setting::Scan) && self.atoms[id].file().is_some();
        let Some(language) = self.atoms[id].strategy.filter(|_| is_wanted) else { return Ok(None) };
        let Some((strategy, strategy_key)) = self.strategy(language)? else { return Ok(None) };
        let hits = self.hits(id, &strategy, strategy_key)?;
        // For the strategy's own statements, this file is the one target.
        let (target, stem) = (self.walk[frame].target, self.walk[frame].stem.take());
        let joint = core::mem::take(&mut self.walk[frame].joint);
        self.walk[frame].target = id;
        let found = self.take_hits(id, frame, language, &strategy, &hits);
        let data = &mut self.walk[frame];
        (data.target, data.stem, data.joint) = (target, stem, joint);
        found.map(Some)
    }

    fn take_hits(
        &mut self,
        id: AtomId,
        frame: FrameId,
        language: AtomId,
        strategy: &Strategy,
        hits: &[Hit],
    ) -> Outcome<Found> {
        let mut found = Found::new();
        strategy
            .rules
            .iter()
            .filter(|rule| rule.kind == b'S')
            .try_for_each(|rule| self.run_steps(rule, b"").map(drop))?;
        for hit in hits {
            let Some(rule) = hit.rule.and_then(|rule| strategy.rules.get(usize::from(rule))) else {
                found.push((self.atom(&cat![b'(', hit.text, b')'])?, false));
                continue;
            };
            let is_optional = hit.is_conditional
                || rule.has_step(b'U')
                || self.walk[frame].is_optional
                || self.atoms[id].is(Traits::DONTCARE);
            found.extend(
                self.take_hit(id, language, rule, &hit.text)?
                    .into_iter()
                    .map(|it| (it, is_optional)),
            );
        }
        found.reverse();
        (self.atoms[id].implicit, self.atoms[id].deep_time) =
            (Some(found.iter().map(|&(it, _)| it).collect()), None);
        strategy
            .rules
            .iter()
            .filter(|rule| rule.kind == b'F')
            .try_for_each(|rule| self.run_steps(rule, b"").map(drop))?;
        Ok(found)
    }

    /// Carries out a line's `R` and `M` steps, and gives the names that result.
    fn run_steps(&mut self, rule: &Rule, name: &[u8]) -> Outcome<Vec<Bytes>> {
        let (frame, mut names) = (self.walk.current, vec![name.to_vec()]);
        // What a file includes is never read as statements.
        let is_plain =
            !name.iter().any(|byte| b" \t:=".contains(byte)) && !crate::text::has_reference(name);
        for (letter, text) in
            rule.steps.iter().filter(|(letter, _)| is_plain && b"RM".contains(letter))
        {
            self.walk[frame].stem = Some(name.into());
            let text = self.expand(text)?;
            if *letter == b'M' {
                names = words(&text).map(unquote).collect();
            } else if !trim(&text).starts_with(b":") {
                self.read_source(b".SCAN", &text)?;
            }
        }
        names.retain(|name| !name.is_empty() && !crate::text::has_reference(name));
        Ok(names)
    }

    /// The atoms that one match stands for.
    fn take_hit(
        &mut self,
        file: AtomId,
        language: AtomId,
        rule: &Rule,
        text: &[u8],
    ) -> Outcome<Vec<AtomId>> {
        if rule.kind == b'D'
            && let Some((name, value)) = text.split_once_str("=")
        {
            let variable = cat![b'(', name, b')'];
            self.variables.mark_candidate(name);
            self.set_state_value(&variable, value)?;
            let id = self.atom(&variable)?;
            self.atoms[id].add(Traits::PARAMETER);
            return Ok(vec![id]);
        }
        let attributes = rule.steps.iter().filter(|(letter, _)| *letter == b'A');
        let attributes: Vec<AtomId> =
            attributes.filter_map(|(_, name)| self.atoms.find(name)).collect();
        if rule.kind == b'T' {
            attributes.iter().for_each(|&attribute| self.atoms.give(file, attribute));
        }
        let mut found = Vec::new();
        for name in self.run_steps(rule, text)? {
            let mut id = self.atom(&name)?;
            if rule.kind == b'I' {
                self.mark_included(id, language, &attributes);
                if rule.has_step(b'N') {
                    id = self.prefer_neighbour(file, id, language, &mut found)?;
                }
            }
            found.push(id);
        }
        Ok(found)
    }

    fn mark_included(&mut self, id: AtomId, language: AtomId, attributes: &[AtomId]) {
        let real = self.atoms.real(id);
        let is_new = !self.atoms[id].is(Traits::INCLUDED)
            || attributes.iter().any(|&it| !self.atoms.has_attribute(real, it));
        if !is_new {
            return;
        }
        self.atoms.associate(id);
        for atom in [id, real] {
            attributes.iter().for_each(|&attribute| self.atoms.give(atom, attribute));
            self.atoms[atom].add(Traits::INCLUDED);
        }
        let atom = &mut self.atoms[real];
        let was_unscanned =
            atom.strategy.is_none() && atom.progress == Progress::Made && atom.file().is_some();
        atom.strategy.get_or_insert(language);
        // Its attributes decide where it is looked for.
        if matches!(atom.binding, Binding::Nothing)
            && atom.progress != Progress::Underway
            && !atom.is(Traits::TRIGGERED | Traits::NO_FILE)
        {
            (atom.binding, atom.progress) = (Binding::Unbound, Progress::NotYet);
        } else if was_unscanned && !atom.is(Traits::TARGET | Traits::TRIGGERED) {
            atom.progress = Progress::NotYet;
        }
    }

    /// A C compiler looks for `"name"` beside the file that includes it before anywhere else.
    fn prefer_neighbour(
        &mut self,
        file: AtomId,
        plain: AtomId,
        language: AtomId,
        also: &mut Vec<AtomId>,
    ) -> Outcome<AtomId> {
        let includer = self.atoms[file].bound_name().clone();
        let beside = path::in_directory(path::directory(&includer), &self.atoms[plain].name);
        if beside == *self.atoms[plain].name || self.look_for(&beside).is_none() {
            return Ok(plain);
        }
        let real = self.bind(plain)?;
        match self.atoms[real].file() {
            Some(found) if *found.path == *beside => return Ok(plain),
            Some(_) if !self.world.views.is_empty() => also.push(plain),
            _ => {}
        }
        let neighbour = self.atom(&beside)?;
        self.mark_included(neighbour, language, &[]);
        Ok(neighbour)
    }

    /// `.PARAMETER` files define variables that other scans must know of.
    pub fn scan_parameter_files(&mut self) -> Outcome<()> {
        let is_such = |make: &Self, id: AtomId| {
            make.atoms[id].is(Traits::PARAMETER) && !make.atoms[id].is(Traits::NO_FILE)
        };
        let files: Vec<AtomId> = self.atoms.ids().filter(|&id| is_such(self, id)).collect();
        self.make_all(&files)
    }

    /// A file's own changes do not count if it is ignored, or only defines parameters.
    fn own_time(&self, id: AtomId) -> i64 {
        let atom = &self.atoms[id];
        let is_muted =
            atom.is(Traits::IGNORE) || (atom.is(Traits::PARAMETER) && atom.file().is_some());
        if is_muted { i64::MIN } else { atom.time }
    }

    fn known_deep_time(&self, id: AtomId) -> Option<i64> {
        let atom = &self.atoms[id];
        match (atom.progress, &atom.implicit) {
            (Progress::Made, _) if atom.is(Traits::IGNORE | Traits::PARAMETER) => {
                Some(self.own_time(id))
            }
            (Progress::Made, Some(_)) => atom.deep_time,
            (Progress::Made, None) if atom.strategy.is_none() || atom.file().is_none() => {
                Some(atom.time)
            }
            _ => None,
        }
    }

    /// Among all that a file includes: the latest time, an atom to wait for, and whether one has failed.
    fn survey_included(&mut self, root: AtomId) -> (i64, Option<AtomId>, bool) {
        if let Some(time) = self.known_deep_time(root) {
            return (time, None, false);
        }
        let (mut latest, mut has_failed, mut is_final) = (i64::MIN, false, true);
        let mut stack = vec![root];
        self.atoms.start_visits();
        while let Some(id) = stack.pop() {
            let id = self.atoms.real(id);
            if !self.atoms.visit(id) {
                continue;
            }
            if let Some(time) = self.known_deep_time(id) {
                latest = latest.max(time);
                continue;
            }
            let atom = &self.atoms[id];
            if id != root && (atom.progress == Progress::NotYet || self.is_pending(id)) {
                return (latest, Some(id), false);
            }
            latest = latest.max(self.own_time(id));
            has_failed |= atom.progress == Progress::Failed && !atom.is(Traits::DONTCARE);
            is_final &= atom.progress == Progress::Made;
            stack.extend(atom.implicit.iter().flat_map(|list| list.iter()));
        }
        if is_final && self.atoms[root].implicit.is_some() {
            self.atoms[root].deep_time = Some(latest);
        }
        (latest, None, has_failed)
    }

    /// An included file to wait for, and whether one has failed. The file that includes it may not have
    /// come to start it yet.
    pub(super) fn check_included(&mut self, id: AtomId) -> Outcome<(Option<AtomId>, bool)> {
        loop {
            match self.survey_included(id) {
                (_, Some(next), _) if self.atoms[next].progress == Progress::NotYet => {
                    _ = self.start(next, true)?
                }
                (_, pending, has_failed) => return Ok((pending, has_failed)),
            }
        }
    }

    pub(super) fn deep_time(&mut self, id: AtomId) -> i64 {
        self.survey_included(id).0
    }

    /// `listed`, and all that these and `owner` include, each once.
    pub fn with_implicit(&mut self, owner: AtomId, listed: &[AtomId]) -> Outcome<Vec<AtomId>> {
        let own = self.atoms[owner].implicit.clone().unwrap_or_default();
        let mut stack: Vec<AtomId> = listed.iter().chain(own.iter()).rev().copied().collect();
        let mut all = Vec::new();
        self.atoms.start_visits();
        self.atoms.visit(owner);
        while let Some(id) = stack.pop() {
            let id = self.atoms.real(id);
            if !self.atoms.visit(id) {
                continue;
            }
            all.push(id);
            let atom = &self.atoms[id];
            if !atom.is(Traits::PARAMETER) {
                stack.extend(atom.implicit.iter().flat_map(|list| list.iter().rev()));
            }
            if atom.strategy.is_some()
                && atom.frame.is_some_and(|frame| self.walk[frame].action.is_none())
            {
                stack.extend(atom.prerequisites.iter().rev());
            }
        }
        self.spend(all.len() / 8)?;
        Ok(all)
    }
}
