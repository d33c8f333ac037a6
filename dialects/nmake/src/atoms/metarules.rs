//! Rules for patterns, and choosing one for a target.

use super::assertion::Claims;
use crate::make::Progress;
use crate::prelude::*;
use crate::read::Action;
use crate::text::{has_reference, join_tokens, path, stem, unquote};

/// The most rules that are tried in a row to come to a file.
const LONGEST_CHAIN: usize = 8;

/// A name with a `%` in it.
struct Shape {
    prefix: Bytes,
    suffix: Bytes,
}

impl Shape {
    fn new(pattern: &[u8]) -> Option<Self> {
        let percent = pattern.find_byte(b'%')?;
        Some(Self { prefix: pattern[..percent].into(), suffix: pattern[percent + 1..].into() })
    }

    fn stem<'n>(&self, name: &'n [u8]) -> Option<&'n [u8]> {
        let end =
            name.len().checked_sub(self.suffix.len()).filter(|&end| end > self.prefix.len())?;
        // Every file meets every rule, and most differ in their last byte.
        let fits =
            self.suffix.iter().rev().zip(name.iter().rev()).all(|(left, right)| left == right)
                && self.prefix.iter().zip(name).all(|(left, right)| left == right);
        fits.then(|| &name[self.prefix.len()..end])
    }

    fn with(&self, stem: &[u8]) -> Bytes {
        [&self.prefix, stem, &self.suffix].concat()
    }

    fn is_unconstrained(&self) -> bool {
        self.prefix.is_empty() && self.suffix.is_empty()
    }

    fn has_directory(&self) -> bool {
        self.prefix.contains(&b'/') || self.suffix.contains(&b'/')
    }
}

struct Metarule {
    targets: Vec<Shape>,
    source: Option<Shape>,
    /// It holds the action, the attributes and the other prerequisites.
    atom: AtomId,
}

impl Metarule {
    /// Empty if it needs no source.
    fn source_for(&self, stem: &[u8]) -> Bytes {
        self.source.as_ref().map_or(Bytes::new(), |shape| shape.with(stem))
    }

    /// The stem of a file that it can start from. One that takes any file tells nothing of this one.
    fn stem_of_source<'n>(&self, name: &'n [u8]) -> Option<&'n [u8]> {
        self.source.as_ref().filter(|shape| !shape.is_unconstrained())?.stem(name)
    }

    fn is_unconstrained(&self) -> bool {
        self.targets[0].is_unconstrained()
    }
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

/// A search for a chain of rules.
#[derive(Default)]
struct Trail {
    used: Vec<AtomId>,
    /// The names that it has come to, each with the longest chain that it has tried from there.
    tried: hashbrown::HashMap<Bytes, usize>,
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
        let rule = Rc::new(Metarule {
            targets: targets.iter().filter_map(|it| Shape::new(it)).collect(),
            source: Shape::new(&source),
            atom,
        });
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

    /// Those that have an action, in the order of their assertion.
    fn rules(&self) -> impl Iterator<Item = &Rc<Metarule>> {
        self.atoms.metarules.0.iter().filter(|rule| self.atoms[rule.atom].action.is_some())
    }

    /// Each rule that has a target of the right shape, with that and the stem.
    fn matching<'s>(
        &'s self,
        name: &'s [u8],
    ) -> impl Iterator<Item = (&'s Rc<Metarule>, &'s Shape, &'s [u8])> {
        self.rules().flat_map(move |rule| {
            rule.targets.iter().filter_map(move |shape| Some((rule, shape, shape.stem(name)?)))
        })
    }

    /// Unless it `takes_loose` ones, a rule for any name counts only if it is `.TERMINAL`.
    fn candidates(&self, name: &[u8], takes_loose: bool) -> Vec<Candidate> {
        let candidate = |(rule, shape, stem): (&Rc<Metarule>, &Shape, &[u8])| {
            let (is_unconstrained, is_terminal) =
                (shape.is_unconstrained(), self.atoms[rule.atom].is(Traits::TERMINAL));
            if is_unconstrained && !is_terminal && !takes_loose {
                return None;
            }
            let source = match stem.contains(&b'/') && !shape.has_directory() {
                true if is_unconstrained && is_terminal => {
                    cat![path::directory(stem), b'/', rule.source_for(path::base_name(stem))]
                }
                // Its action would leave the file in the current directory.
                true if !is_unconstrained && !self.settings.is_on(Setting::TargetContext) => {
                    return None;
                }
                _ => rule.source_for(stem),
            };
            Some(Candidate { rule: rule.clone(), stem: stem.into(), source, is_unconstrained })
        };
        self.matching(name).filter_map(candidate).collect()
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

    /// Whether a chain of at most `length` rules, each used once, leads from a file to `name`.
    fn can_infer(&mut self, name: &[u8], length: usize, trail: &mut Trail) -> Outcome<bool> {
        self.spend(self.atoms.metarules.0.len())?;
        if trail.tried.get(name).is_some_and(|&longest| longest >= length) {
            return Ok(false);
        }
        trail.tried.insert(name.into(), length);
        if self.atoms.find_real(name).is_some_and(|id| self.atoms[id].is(Traits::TERMINAL)) {
            return Ok(false);
        }
        for candidate in self.candidates(name, !name.contains(&b'.') && trail.used.len() <= 1) {
            if !trail.used.contains(&candidate.rule.atom)
                && self.leads_to_file(&candidate, length, trail)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn can_be_inferred(&mut self, name: &[u8]) -> Outcome<bool> {
        self.can_infer(name, LONGEST_CHAIN, &mut Trail::default())
    }

    fn leads_to_file(
        &mut self,
        candidate: &Candidate,
        length: usize,
        trail: &mut Trail,
    ) -> Outcome<bool> {
        let is_terminal = self.atoms[candidate.rule.atom].is(Traits::TERMINAL);
        if candidate.source.is_empty() {
            return Ok(!trail.used.is_empty() && self.walk.is_in_scan());
        }
        if self.is_at_hand(&candidate.source, is_terminal && candidate.is_unconstrained)? {
            return Ok(true);
        }
        if length <= 1 || is_terminal {
            return Ok(false);
        }
        trail.used.push(candidate.rule.atom);
        let can = self.can_infer(&candidate.source, length - 1, trail);
        trail.used.pop();
        can
    }

    /// Chooses the metarule for a target that has no action.
    pub fn infer(&mut self, id: AtomId) -> Outcome<Option<Inference>> {
        let name = self.atoms[id].name.clone();
        let (atom, has_sources) = (&self.atoms[id], self.has_sources(id));
        let is_asked = atom.is(Traits::IMPLICIT);
        if is_asked && let Some(inference) = self.infer_directly(id, &name) {
            return Ok(Some(inference));
        }
        let is_constrained = || {
            self.rules().any(|rule| rule.stem_of_source(&name).is_some())
                || self.matching(&name).any(|(_, shape, _)| !shape.is_unconstrained())
        };
        let mut candidates = self.candidates(
            &name,
            is_asked || !(has_sources || is_directory(atom) || is_constrained()),
        );
        let is_source = !candidates.is_empty() && atom.file().is_some() && !self.was_built(id);
        candidates.retain(|it| {
            match it.is_unconstrained && self.atoms[it.rule.atom].is(Traits::TERMINAL) {
                _ if is_asked => true,
                true => !has_sources,
                false => !(atom.is(Traits::TERMINAL) || (has_sources && is_source)),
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
        if let Some(inference) = self.infer_directly(id, &name) {
            return Ok(Some(inference));
        }
        if let Some(inference) = self.infer_by_chain(id, &candidates)? {
            return Ok(Some(inference));
        }
        for length in [1, LONGEST_CHAIN] {
            let trail = &mut Trail::default();
            for candidate in &candidates {
                if self.leads_to_file(candidate, length, trail)? {
                    let source = Some(self.atom(&candidate.source)?);
                    return Ok(Some(inference(&candidate.rule, &candidate.stem, source)));
                }
            }
        }
        let sourceless = candidates.iter().find(|it| it.source.is_empty());
        Ok(sourceless.map(|it| inference(&it.rule, &it.stem, None)))
    }

    fn listed_files(&self, id: AtomId) -> impl Iterator<Item = AtomId> {
        self.atoms[id]
            .prerequisites
            .iter()
            .copied()
            .filter(|&it| !self.atoms[it].is(Traits::NO_FILE))
    }

    /// A prerequisite that a rule can make the target from is the source, wherever it is.
    fn infer_directly(&self, id: AtomId, name: &[u8]) -> Option<Inference> {
        let is_asked = self.atoms[id].is(Traits::IMPLICIT);
        let prefix = self.settings.text(Setting::TargetPrefix);
        let plain = if prefix.is_empty() { name } else { name.rsplit_str(prefix).next()? };
        let names = [Some(plain), Some(path::base_name(name)).filter(|_| is_asked)];
        let mut all = names.into_iter().flatten().flat_map(|name| self.matching(name));
        all.find_map(|(rule, shape, stem)| {
            let wanted = rule.source.as_ref().filter(|_| is_asked || !shape.is_unconstrained())?;
            let fits = |name: &[u8]| {
                wanted.stem(name) == Some(stem) || wanted.stem(path::base_name(name)) == Some(stem)
            };
            let source = self.listed_files(id).find(|&it| fits(&self.atoms[it].name))?;
            Some(inference(rule, stem, Some(source)))
        })
    }

    /// The same for a prerequisite that takes several rules. It moves to the file in between.
    fn infer_by_chain(
        &mut self,
        id: AtomId,
        candidates: &[Candidate],
    ) -> Outcome<Option<Inference>> {
        let listed: Vec<AtomId> = self.listed_files(id).collect();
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
            for rule in self.rules().filter(|it| !used.contains(&it.atom)) {
                let Some(stem) = rule.stem_of_source(&name) else { continue };
                let is_loose =
                    rule.is_unconstrained() && !self.atoms[rule.atom].is(Traits::TERMINAL);
                if is_loose || used.len() >= LONGEST_CHAIN {
                    continue;
                }
                for product in rule.targets.iter().map(|shape| shape.with(stem)) {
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
            let is_wanted = |stem: &[u8]| pattern == b"%" || stem == path::base_name(pattern);
            let makes_it = |name: &Bytes| {
                name == pattern
                    || self.rules().any(|rule| {
                        rule.is_unconstrained() && rule.stem_of_source(name).is_some_and(is_wanted)
                    })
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
    let targets = rule.targets.iter().map(|shape| shape.with(stem)).collect();
    Inference { rule: rule.atom, stem: stem.into(), source, targets }
}
