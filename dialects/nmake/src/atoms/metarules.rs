//! Rules for patterns, and choosing one for a target.

use super::assertion::Claims;
use crate::make::Progress;
use crate::prelude::*;
use crate::read::Action;
use crate::text::{has_reference, join_tokens, path, stem, unquote, with_stem};

/// The most rules that are tried in a row to come to a file.
const LONGEST_CHAIN: usize = 8;

struct Metarule {
    targets: Vec<Bytes>,
    /// Empty if it needs none.
    source: Bytes,
    /// It holds the action, the attributes and the other prerequisites.
    atom: AtomId,
}

#[derive(Default)]
pub struct Metarules(Vec<Rc<Metarule>>);

/// A metarule, applied to one target.
pub struct Inference {
    pub rule: AtomId,
    pub stem: Bytes,
    pub source: Option<AtomId>,
    /// All that it makes, the target among them.
    pub targets: Vec<Bytes>,
}

/// A rule whose target pattern matches a name.
struct Candidate {
    rule: Rc<Metarule>,
    stem: Bytes,
    source: Bytes,
    is_unconstrained: bool,
}

impl Make<'_, '_> {
    pub(super) fn assert_metarule(
        &mut self,
        targets: &[Bytes],
        right: &[u8],
        action: Option<Rc<Action>>,
    ) -> Outcome<()> {
        let mut all: Vec<&[u8]> = words(right).collect();
        let is_source = |word: &&[u8]| {
            *word == b"\"\""
                || (word.contains(&b'%') && !word.starts_with(b"(") && !has_reference(word))
        };
        let source =
            all.iter().position(is_source).map(|at| unquote(all.remove(at))).unwrap_or_default();
        let claims: Claims = self.read_claims(&join_tokens(all), action)?;
        let atom = self.atoms.get_or_add(&cat![source, b'>', targets[0]]);
        self.atoms[atom].add(Traits::METARULE);
        self.apply_claims(atom, &claims);
        let rule = Rc::new(Metarule { targets: targets.into(), source, atom });
        let rules = &mut self.atoms.metarules.0;
        match rules.iter().position(|known| known.atom == atom) {
            Some(at) if claims.action.is_some() => rules[at] = rule,
            Some(_) => {}
            None => rules.push(rule),
        }
        let list = self.atoms.get_or_add(b".METARULE");
        let patterns: Vec<_> =
            targets.iter().filter(|it| *it != b"%").map(|it| self.atoms.get_or_add(it)).collect();
        self.add_prerequisites(list, &patterns, false);
        Ok(())
    }

    fn candidates(&self, name: &[u8]) -> Vec<Candidate> {
        let mut found = Vec::new();
        for rule in
            self.atoms.metarules.0.iter().filter(|rule| self.atoms[rule.atom].action.is_some())
        {
            let matches =
                rule.targets.iter().filter_map(|pattern| Some((pattern, stem(pattern, name)?)));
            for (pattern, stem) in matches.filter(|(_, stem)| !stem.is_empty()) {
                let is_unconstrained = pattern == b"%";
                let (stem, source) = match stem.contains(&b'/') && !pattern.contains(&b'/') {
                    false => (stem, with_stem(&rule.source, stem)),
                    true if is_unconstrained && self.atoms[rule.atom].is(Traits::TERMINAL) => (
                        stem,
                        cat![
                            path::directory(stem),
                            b'/',
                            with_stem(&rule.source, path::base_name(stem))
                        ],
                    ),
                    // Its action would leave the file in the current directory.
                    true if !is_unconstrained && !self.settings.is_on(Setting::TargetContext) => {
                        continue;
                    }
                    true => (stem, with_stem(&rule.source, stem)),
                };
                found.push(Candidate {
                    rule: rule.clone(),
                    stem: stem.into(),
                    source,
                    is_unconstrained,
                });
            }
        }
        found
    }

    /// Whether a file is there, or has a rule of its own.
    fn is_at_hand(&mut self, name: &[u8], must_exist: bool) -> Outcome<bool> {
        let known = self.atoms.find_real(name);
        if let Some(id) = known {
            let atom = &self.atoms[id];
            if atom.progress == Progress::Underway && self.walk.is_being_prepared(atom.frame) {
                return Ok(false);
            }
            let has_rule =
                atom.action.is_some() || (atom.is(Traits::TARGET) && self.has_sources(id));
            if atom.file().is_some() || (has_rule && !must_exist && !atom.is(Traits::NO_FILE)) {
                return Ok(true);
            }
        }
        Ok(self.search_name(name, known)?.is_some_and(|file| {
            file.stat.is_none_or(|stat| stat.kind != mamake_core::host::FileKind::Directory)
        }))
    }

    /// Whether any of an atom's prerequisites could be a file.
    pub fn has_sources(&self, id: AtomId) -> bool {
        let no_source = Traits::NO_FILE | Traits::AFTER | Traits::BEFORE | Traits::MAKE;
        self.atoms[id].prerequisites.iter().any(|&it| !self.atoms[it].is(no_source))
    }

    /// Whether a chain of at most `length` rules, none of them in `used`, leads from a file to `name`.
    fn can_infer(&mut self, name: &[u8], length: usize, used: &mut Vec<AtomId>) -> Outcome<bool> {
        self.spend(1)?;
        if self.atoms.find_real(name).is_some_and(|id| self.atoms[id].is(Traits::TERMINAL)) {
            return Ok(false);
        }
        for candidate in self.candidates(name) {
            let is_terminal = self.atoms[candidate.rule.atom].is(Traits::TERMINAL);
            let is_loose = candidate.is_unconstrained
                && !is_terminal
                && (name.contains(&b'.') || used.len() > 1);
            if !is_loose
                && !used.contains(&candidate.rule.atom)
                && self.leads_to_file(&candidate, length, used)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn can_be_inferred(&mut self, name: &[u8]) -> Outcome<bool> {
        self.can_infer(name, LONGEST_CHAIN, &mut Vec::new())
    }

    fn leads_to_file(
        &mut self,
        candidate: &Candidate,
        length: usize,
        used: &mut Vec<AtomId>,
    ) -> Outcome<bool> {
        let is_terminal = self.atoms[candidate.rule.atom].is(Traits::TERMINAL);
        if candidate.source.is_empty() {
            return Ok(!used.is_empty() && self.walk.is_in_scan());
        }
        if self.is_at_hand(&candidate.source, is_terminal && candidate.is_unconstrained)? {
            return Ok(true);
        }
        if length <= 1 || is_terminal {
            return Ok(false);
        }
        used.push(candidate.rule.atom);
        let can = self.can_infer(&candidate.source, length - 1, used);
        used.pop();
        can
    }

    /// Chooses the metarule for a target that has no action.
    pub fn infer(&mut self, id: AtomId) -> Outcome<Option<Inference>> {
        let name = self.atoms[id].name.clone();
        let mut candidates = self.candidates(&name);
        let has_sources = self.has_sources(id);
        let atom = &self.atoms[id];
        let is_source = atom.file().is_some() && !self.was_built(id);
        let is_asked = atom.is(Traits::IMPLICIT);
        let is_constrained = candidates.iter().any(|it| !it.is_unconstrained)
            || self
                .atoms
                .metarules
                .0
                .iter()
                .any(|rule| rule.source != b"%" && stem(&rule.source, &name).is_some());
        candidates.retain(|it| {
            match (self.atoms[it.rule.atom].is(Traits::TERMINAL), it.is_unconstrained) {
                _ if is_asked => true,
                (true, true) => !has_sources,
                _ if atom.is(Traits::TERMINAL) || (has_sources && is_source) => false,
                (_, true) => !has_sources && !is_constrained && !is_directory(atom),
                _ => true,
            }
        });
        // A file that is simply there is not taken for the product of what is made from it.
        if is_source && !is_asked {
            candidates.retain(|it| {
                !it.is_unconstrained
                    || self.atoms.find(&it.source).is_none_or(|id| self.atoms[id].action.is_none())
            });
        }
        if candidates.is_empty() && !is_asked {
            return Ok(None);
        }
        if let Some(inference) = self.infer_from_listed(id, &name)? {
            return Ok(Some(inference));
        }
        for length in [1, LONGEST_CHAIN] {
            for candidate in &candidates {
                if self.leads_to_file(candidate, length, &mut Vec::new())? {
                    let source = Some(self.atom(&candidate.source)?);
                    return Ok(Some(inference(&candidate.rule, &candidate.stem, source)));
                }
            }
        }
        let sourceless = candidates.iter().find(|it| it.source.is_empty());
        Ok(sourceless.map(|it| inference(&it.rule, &it.stem, None)))
    }

    /// A prerequisite that a rule can make the target from is the source, wherever it is.
    fn infer_from_listed(&mut self, id: AtomId, name: &[u8]) -> Outcome<Option<Inference>> {
        let listed: Vec<AtomId> = self.atoms[id]
            .prerequisites
            .iter()
            .copied()
            .filter(|&it| !self.atoms[it].is(Traits::NO_FILE))
            .collect();
        if listed.is_empty() {
            return Ok(None);
        }
        let prefix = self.settings.text(Setting::TargetPrefix);
        let plain =
            if prefix.is_empty() { name } else { name.rsplit_str(prefix).next().unwrap_or(name) };
        let mut candidates = self.candidates(plain);
        if self.atoms[id].is(Traits::IMPLICIT) && name.contains(&b'/') {
            candidates.extend(self.candidates(path::base_name(name)));
        }
        candidates.retain(|it| !it.is_unconstrained || self.atoms[id].is(Traits::IMPLICIT));
        let is_named =
            |source: &[u8], other: &[u8]| other == source || path::base_name(other) == source;
        for candidate in &candidates {
            if let Some(&source) =
                listed.iter().find(|&&it| is_named(&candidate.source, &self.atoms[it].name))
            {
                return Ok(Some(inference(&candidate.rule, &candidate.stem, Some(source))));
            }
        }
        for &source in &listed {
            let products = self.products(&self.atoms[source].name);
            if let Some(candidate) = candidates.iter().find(|it| products.contains(&it.source)) {
                let middle = self.atom(&candidate.source)?;
                if self.atoms[middle].progress == Progress::NotYet
                    && self.atoms[middle].action.is_none()
                {
                    self.add_prerequisites(middle, &[source], false);
                    self.atoms[middle].add(Traits::IMPLICIT);
                }
                self.atoms[id].prerequisites.retain(|&it| it != source);
                return Ok(Some(inference(&candidate.rule, &candidate.stem, Some(middle))));
            }
        }
        Ok(None)
    }

    /// The names that rules can make from a file, the nearest first, in the current directory.
    pub fn products(&self, source: &[u8]) -> Vec<Bytes> {
        let mut found = vec![(path::base_name(source).to_vec(), Vec::new())];
        let mut next = 0;
        while let Some((name, used)) = found.get(next).cloned().filter(|_| next < 256) {
            next += 1;
            let rules = self.atoms.metarules.0.iter();
            for rule in
                rules.filter(|it| self.atoms[it.atom].action.is_some() && !used.contains(&it.atom))
            {
                let Some(stem) = stem(&rule.source, &name).filter(|it| !it.is_empty()) else {
                    continue;
                };
                let is_loose =
                    rule.targets[0] == b"%" && !self.atoms[rule.atom].is(Traits::TERMINAL);
                if is_loose || rule.source == b"%" || used.len() >= LONGEST_CHAIN {
                    continue;
                }
                for product in rule.targets.iter().map(|pattern| with_stem(pattern, stem)) {
                    if found.iter().all(|(known, _)| *known != product) {
                        found.push((product, [&used[..], &[rule.atom]].concat()));
                    }
                }
            }
        }
        found.into_iter().skip(1).map(|(name, _)| name).collect()
    }

    /// The `:G` operator: what a file leads to among the names that match `pattern`.
    pub fn generated_from(&self, source: &[u8], pattern: &[u8]) -> Vec<Bytes> {
        if !pattern.contains(&b'%') || pattern == b"%" {
            let mut names = self.products(source);
            names.push(path::base_name(source).into());
            let makes_it = |name: &Bytes| {
                name == pattern
                    || self.atoms.metarules.0.iter().filter(|rule| rule.targets[0] == b"%").any(
                        |rule| {
                            stem(&rule.source, name).is_some_and(|stem| {
                                pattern == b"%" || stem == path::base_name(pattern)
                            })
                        },
                    )
            };
            return names.iter().any(makes_it).then(|| source.into()).into_iter().collect();
        }
        if stem(pattern, source).is_some() {
            return vec![source.into()];
        }
        let mut names = self.products(source);
        names.retain(|name| stem(pattern, name).is_some());
        names
    }
}

fn is_directory(atom: &super::Atom) -> bool {
    atom.file()
        .and_then(|file| file.stat)
        .is_some_and(|stat| stat.kind == mamake_core::host::FileKind::Directory)
}

fn inference(rule: &Metarule, stem: &[u8], source: Option<AtomId>) -> Inference {
    let targets = rule.targets.iter().map(|pattern| with_stem(pattern, stem)).collect();
    Inference { rule: rule.atom, stem: stem.into(), source, targets }
}
