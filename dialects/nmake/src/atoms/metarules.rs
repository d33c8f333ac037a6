//! Metarules: the rules whose targets are patterns with a `%`.

use super::atom::AtomId;
use super::flags::Flags;
use super::table::Atoms;
use crate::settings::{Setting, Settings};
use crate::text::{path, stem};
use alloc::rc::Rc;
use alloc::vec;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

/// The most rules that are tried in a row to come to a file.
pub const LONGEST_CHAIN: usize = 8;

/// A name with a `%` in it.
struct StemPattern {
    prefix: Bytes,
    suffix: Bytes,
}

impl StemPattern {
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
    targets: Vec<StemPattern>,
    source: Option<StemPattern>,
    /// The atom that holds the action, the attributes and the other prerequisites.
    atom: AtomId,
}

impl Metarule {
    /// The name of the source for a stem, or nothing if the rule needs no source.
    fn source_for(&self, stem: &[u8]) -> Bytes {
        self.source.as_ref().map_or(Bytes::new(), |pattern| pattern.with(stem))
    }

    /// The stem, if `name` matches the source pattern. A bare `%` does not count, since it matches any
    /// file.
    fn stem_of_source<'n>(&self, name: &'n [u8]) -> Option<&'n [u8]> {
        self.source.as_ref().filter(|pattern| !pattern.is_unconstrained())?.stem(name)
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
    /// All the files that the rule makes, the target among them.
    pub targets: Vec<Bytes>,
}

/// A rule whose target pattern matches a name.
pub struct Candidate {
    rule: Rc<Metarule>,
    stem: Bytes,
    pub source: Bytes,
    pub is_unconstrained: bool,
}

impl Candidate {
    /// The atom that holds the rule.
    pub fn atom(&self) -> AtomId {
        self.rule.atom
    }

    pub fn apply(&self, source: Option<AtomId>) -> Inference {
        inference(&self.rule, &self.stem, source)
    }
}

fn inference(rule: &Metarule, stem: &[u8], source: Option<AtomId>) -> Inference {
    let targets = rule.targets.iter().map(|pattern| pattern.with(stem)).collect();
    Inference { rule: rule.atom, stem: stem.into(), source, targets }
}

impl Metarules {
    /// Adds the rule that `atom` holds. The patterns of a known rule change only along with its action.
    pub fn define(&mut self, atom: AtomId, targets: &[Bytes], source: &[u8], has_action: bool) {
        let rule = Rc::new(Metarule {
            targets: targets.iter().filter_map(|it| StemPattern::new(it)).collect(),
            source: StemPattern::new(source),
            atom,
        });
        match self.0.iter().position(|known| known.atom == atom) {
            Some(at) if has_action => self.0[at] = rule,
            Some(_) => {}
            None => self.0.push(rule),
        }
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Whether a rule's source or target pattern, other than a bare `%`, matches `name`.
    pub fn knows_type_of(&self, atoms: &Atoms, name: &[u8]) -> bool {
        self.with_actions(atoms).any(|rule| rule.stem_of_source(name).is_some())
            || self.matching(atoms, name).any(|(_, pattern, _)| !pattern.is_unconstrained())
    }

    /// The rules that have an action, in the order of their assertion.
    fn with_actions<'s>(&'s self, atoms: &'s Atoms) -> impl Iterator<Item = &'s Rc<Metarule>> {
        self.0.iter().filter(|rule| atoms[rule.atom].action.is_some())
    }

    /// Each rule with a target pattern that matches `name`, with that pattern and the stem.
    fn matching<'s>(
        &'s self,
        atoms: &'s Atoms,
        name: &'s [u8],
    ) -> impl Iterator<Item = (&'s Rc<Metarule>, &'s StemPattern, &'s [u8])> {
        self.with_actions(atoms).flat_map(move |rule| {
            rule.targets
                .iter()
                .filter_map(move |pattern| Some((rule, pattern, pattern.stem(name)?)))
        })
    }

    /// The rules that could make `name`. One for a bare `%` counts only if it is `.TERMINAL`, or with
    /// `takes_any`.
    pub fn candidates(
        &self,
        atoms: &Atoms,
        settings: &Settings,
        name: &[u8],
        takes_any: bool,
    ) -> Vec<Candidate> {
        let candidate = |(rule, pattern, stem): (&Rc<Metarule>, &StemPattern, &[u8])| {
            let (is_unconstrained, is_terminal) =
                (pattern.is_unconstrained(), atoms[rule.atom].is(Flags::TERMINAL));
            if is_unconstrained && !is_terminal && !takes_any {
                return None;
            }
            let source = match stem.contains(&b'/') && !pattern.has_directory() {
                true if is_unconstrained && is_terminal => {
                    cat![path::directory(stem), b'/', rule.source_for(path::base_name(stem))]
                }
                // The rule's action would leave the file in the current directory.
                true if !is_unconstrained && !settings.is_on(Setting::TargetContext) => {
                    return None;
                }
                _ => rule.source_for(stem),
            };
            Some(Candidate { rule: rule.clone(), stem: stem.into(), source, is_unconstrained })
        };
        let mut all: Vec<Candidate> = self.matching(atoms, name).filter_map(candidate).collect();
        let prefix = settings.text(Setting::TargetPrefix);
        if !prefix.is_empty() {
            let in_directories = all.iter().filter(|it| it.stem.contains_str(prefix)).map(|it| {
                let stem = it.stem.replace(prefix, "/");
                Candidate {
                    rule: it.rule.clone(),
                    source: it.rule.source_for(&stem),
                    stem: path::base_name(&stem).into(),
                    ..*it
                }
            });
            all.extend(in_directories.collect::<Vec<_>>());
        }
        all
    }

    /// Finds a rule that makes the target from one of its listed prerequisites, in whatever directory.
    pub fn infer_directly(
        &self,
        atoms: &Atoms,
        settings: &Settings,
        id: AtomId,
        name: &[u8],
    ) -> Option<Inference> {
        let is_implicit = atoms[id].is(Flags::IMPLICIT);
        let prefix = settings.text(Setting::TargetPrefix);
        let plain = if prefix.is_empty() { name } else { name.rsplit_str(prefix).next()? };
        let names = [
            Some(plain),
            Some(name).filter(|it| *it != plain),
            Some(path::base_name(name)).filter(|_| is_implicit),
        ];
        let mut all = names.into_iter().flatten().flat_map(|name| self.matching(atoms, name));
        all.find_map(|(rule, pattern, stem)| {
            let wanted =
                rule.source.as_ref().filter(|_| is_implicit || !pattern.is_unconstrained())?;
            let fits = |name: &[u8]| {
                wanted.stem(name) == Some(stem) || wanted.stem(path::base_name(name)) == Some(stem)
            };
            let source = atoms.listed_files(id).find(|&it| fits(&atoms[it].name))?;
            Some(inference(rule, stem, Some(source)))
        })
    }

    /// The names that rules can make from a file, the nearest first, in the current directory.
    pub fn products(&self, atoms: &Atoms, source: &[u8]) -> Vec<Bytes> {
        let mut found = vec![(path::base_name(source).to_vec(), Vec::new())];
        let mut next = 0;
        while let Some((name, used)) = found.get(next).cloned().filter(|_| next < 256) {
            next += 1;
            for rule in self.with_actions(atoms).filter(|it| !used.contains(&it.atom)) {
                let Some(stem) = rule.stem_of_source(&name) else { continue };
                let is_exempt = rule.is_unconstrained() && !atoms[rule.atom].is(Flags::TERMINAL);
                if is_exempt || used.len() >= LONGEST_CHAIN {
                    continue;
                }
                for product in rule.targets.iter().map(|pattern| pattern.with(stem)) {
                    if found.iter().all(|(known, _)| *known != product) {
                        found.push((product, [&used[..], &[rule.atom]].concat()));
                    }
                }
            }
        }
        found.into_iter().skip(1).map(|(name, _)| name).collect()
    }

    /// The `:G` operator: the names that match `pattern` among those that metarules can make from
    /// `source`.
    pub fn generated_from(&self, atoms: &Atoms, source: &[u8], pattern: &[u8]) -> Vec<Bytes> {
        if !pattern.contains(&b'%') || pattern == b"%" {
            let mut names = self.products(atoms, source);
            names.push(path::base_name(source).into());
            let is_wanted = |stem: &[u8]| pattern == b"%" || stem == path::base_name(pattern);
            let makes_it = |name: &Bytes| {
                name == pattern
                    || self.with_actions(atoms).any(|rule| {
                        rule.is_unconstrained() && rule.stem_of_source(name).is_some_and(is_wanted)
                    })
            };
            return names.iter().any(makes_it).then(|| source.into()).into_iter().collect();
        }
        if stem(pattern, source).is_some() {
            return vec![source.into()];
        }
        let mut names = self.products(atoms, source);
        names.retain(|name| stem(pattern, name).is_some());
        names
    }
}
