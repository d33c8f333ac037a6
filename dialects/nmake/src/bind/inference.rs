//! Choosing the metarule for a target that has no action.

use super::search_name;
use crate::atoms::{Atom, AtomId, Candidate, Flags, Inference, LONGEST_CHAIN, Progress};
use crate::context::Context;
use crate::report::Outcome;
use crate::settings::{NO_CHAIN_THROUGH_UNCONSTRAINED, Setting};
use alloc::vec::Vec;
use hashbrown::HashMap;
use mamake_core::host::FileKind;
use mamake_dialect::text::Bytes;

/// A search for a chain of rules.
#[derive(Default)]
struct ChainSearch {
    used: Vec<AtomId>,
    /// The names that have been tried, each with the longest chain that was allowed from there.
    tried: HashMap<Bytes, usize>,
}

fn is_directory(atom: &Atom) -> bool {
    atom.stat().is_some_and(|stat| stat.kind == FileKind::Directory)
}

/// Whether a file is there, or has a rule of its own.
fn exists_or_has_rule(cx: &mut Context, name: &[u8], must_exist: bool) -> Outcome<bool> {
    let known = cx.atoms.find_real(name);
    if let Some(id) = known {
        let atom = &cx.atoms[id];
        if atom.progress == Progress::Making && cx.frames.is_being_prepared(atom.frame) {
            return Ok(false);
        }
        let has_rule =
            atom.action.is_some() || (atom.is(Flags::TARGET) && cx.atoms.has_sources(id));
        if atom.file().is_some() || (has_rule && !must_exist && !atom.is(Flags::NO_FILE)) {
            return Ok(true);
        }
    }
    Ok(search_name(cx, name, known)?
        .is_some_and(|file| file.stat.is_none_or(|stat| stat.kind != FileKind::Directory)))
}

pub fn can_be_inferred(cx: &mut Context, name: &[u8]) -> Outcome<bool> {
    ChainSearch::default().can_infer(cx, name, LONGEST_CHAIN)
}

/// Chooses the metarule for a target that has no action.
pub fn infer(cx: &mut Context, id: AtomId) -> Outcome<Option<Inference>> {
    let name = cx.atoms[id].name.clone();
    let (atom, has_sources) = (&cx.atoms[id], cx.atoms.has_sources(id));
    let is_implicit = atom.is(Flags::IMPLICIT);
    if is_implicit
        && let Some(inference) = cx.metarules.infer_directly(&cx.atoms, &cx.settings, id, &name)
    {
        return Ok(Some(inference));
    }
    let is_constrained = || cx.metarules.knows_type_of(&cx.atoms, &name);
    let mut candidates = cx.metarules.candidates(
        &cx.atoms,
        &cx.settings,
        &name,
        is_implicit || !(has_sources || is_directory(atom) || is_constrained()),
    );
    let is_source =
        !candidates.is_empty() && atom.file().is_some() && !cx.state.was_built(&cx.atoms[id]);
    candidates.retain(|it| match it.is_unconstrained && cx.atoms[it.atom()].is(Flags::TERMINAL) {
        _ if is_implicit => true,
        true => !has_sources,
        false => !(atom.is(Flags::TERMINAL) || (has_sources && is_source)),
    });
    // An existing source file is not taken for the product of a file that has an action of its own.
    if is_source && !is_implicit {
        candidates.retain(|it| {
            !it.is_unconstrained
                || cx.atoms.find(&it.source).is_none_or(|id| cx.atoms[id].action.is_none())
        });
    }
    if candidates.is_empty() && !is_implicit {
        return Ok(None);
    }
    if let Some(inference) = cx.metarules.infer_directly(&cx.atoms, &cx.settings, id, &name) {
        return Ok(Some(inference));
    }
    if let Some(inference) = infer_by_chain(cx, id, &candidates)? {
        return Ok(Some(inference));
    }
    for length in [1, LONGEST_CHAIN] {
        let search = &mut ChainSearch::default();
        for candidate in &candidates {
            if search.leads_to_file(cx, candidate, length)? {
                let source = Some(cx.atom(&candidate.source)?);
                return Ok(Some(candidate.apply(source)));
            }
        }
    }
    let sourceless = candidates.iter().find(|it| it.source.is_empty());
    Ok(sourceless.map(|it| it.apply(None)))
}

/// Finds a chain of rules that makes the target from one of its listed prerequisites. That prerequisite
/// moves to the intermediate file.
fn infer_by_chain(
    cx: &mut Context,
    id: AtomId,
    candidates: &[Candidate],
) -> Outcome<Option<Inference>> {
    let listed: Vec<AtomId> = cx.atoms.listed_files(id).collect();
    for &source in &listed {
        let products = cx.metarules.products(&cx.atoms, &cx.atoms[source].name);
        if let Some(candidate) = candidates.iter().find(|it| products.contains(&it.source)) {
            let middle = cx.atom(&candidate.source)?;
            if cx.atoms[middle].progress == Progress::NotYet && cx.atoms[middle].action.is_none() {
                cx.atoms.add_prerequisites(&mut cx.budget, middle, &[source], false);
                cx.atoms[middle].add(Flags::IMPLICIT);
            }
            cx.atoms[id].prerequisites.retain(|&it| it != source);
            return Ok(Some(candidate.apply(Some(middle))));
        }
    }
    Ok(None)
}

impl ChainSearch {
    /// Whether a chain of at most `length` rules, each used once, leads from a file to `name`.
    fn can_infer(&mut self, cx: &mut Context, name: &[u8], length: usize) -> Outcome<bool> {
        cx.spend(cx.metarules.count())?;
        if self.tried.get(name).is_some_and(|&longest| longest >= length) {
            return Ok(false);
        }
        self.tried.insert(name.into(), length);
        if cx.atoms.find_real(name).is_some_and(|id| cx.atoms[id].is(Flags::TERMINAL)) {
            return Ok(false);
        }
        let takes_any = !name.contains(&b'.')
            && self.used.len() <= 1
            && cx.settings.number(Setting::Questionable) & NO_CHAIN_THROUGH_UNCONSTRAINED == 0;
        for candidate in cx.metarules.candidates(&cx.atoms, &cx.settings, name, takes_any) {
            if !self.used.contains(&candidate.atom())
                && self.leads_to_file(cx, &candidate, length)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn leads_to_file(
        &mut self,
        cx: &mut Context,
        candidate: &Candidate,
        length: usize,
    ) -> Outcome<bool> {
        let is_terminal = cx.atoms[candidate.atom()].is(Flags::TERMINAL);
        if candidate.source.is_empty() {
            return Ok(!self.used.is_empty() && cx.frames.is_in_scan());
        }
        if exists_or_has_rule(cx, &candidate.source, is_terminal && candidate.is_unconstrained)? {
            return Ok(true);
        }
        if length <= 1 || is_terminal {
            return Ok(false);
        }
        self.used.push(candidate.atom());
        let can = self.can_infer(cx, &candidate.source, length - 1);
        self.used.pop();
        can
    }
}
