//! `targets : prerequisites`, with an action.

use super::immediate::assert_immediate;
use super::reader::Reader;
use crate::atoms::{AtomId, Atoms, Family, Flags, Progress, is_in_family};
use crate::bind::prerequisite;
use crate::context::{Context, Operands, Reentry};
use crate::frames::Frames;
use crate::report::Outcome;
use crate::syntax::{Action, Place};
use crate::text::{has_reference, join_tokens, unquote, words};
use crate::variables::Origin;
use alloc::rc::Rc;
use alloc::vec::Vec;
use mamake_dialect::text::Bytes;

/// The right side of an assertion.
#[derive(Default)]
pub(super) struct RightSide {
    /// The attributes that change what the assertion does: [`Flags::OF_ASSERTION`] and `.JOINT`.
    pub modifiers: Flags,
    /// Each attribute, and whether it is given rather than taken away.
    pub attributes: Vec<(AtomId, bool)>,
    pub prerequisites: Vec<AtomId>,
    pub action: Option<Rc<Action>>,
    /// `-SCANNED`: the targets are to be scanned again.
    forgets_scan: bool,
}

impl RightSide {
    /// A right side that only gives attributes does not make its left side a target.
    fn makes_a_target(&self) -> bool {
        self.action.is_some()
            || !self.prerequisites.is_empty()
            || (self.attributes.is_empty() && !self.forgets_scan)
    }

    fn apply_to(&self, cx: &mut Context, target: AtomId) {
        if self.modifiers.intersects(Flags::CLEAR | Flags::DELETE) {
            cx.atoms.forget_long_list(target);
        }
        if self.modifiers.intersects(Flags::CLEAR) {
            cx.atoms[target].clear();
        }
        if self.forgets_scan {
            cx.atoms[target].add(Flags::RESCAN);
        }
        for &(attribute, is_given) in &self.attributes {
            if is_given {
                cx.atoms.give(target, attribute);
            } else {
                cx.atoms.take_away(target, attribute);
            }
        }
        if self.modifiers.intersects(Flags::DELETE) {
            cx.atoms[target].prerequisites.retain(|id| !self.prerequisites.contains(id));
        } else {
            cx.atoms.add_prerequisites(
                &mut cx.budget,
                target,
                &self.prerequisites,
                self.modifiers.intersects(Flags::INSERT),
            );
        }
        let atom = &cx.atoms[target];
        if let Some(new) = &self.action {
            let is_expected = atom.is(Flags::REPLACEABLE | Flags::METARULE)
                || self.modifiers.intersects(Flags::SPECIAL)
                || cx.variables.origin != Origin::Makefile;
            if !is_expected && atom.action.as_ref().is_some_and(|old| !old.is_like(new)) {
                let message = cat!["multiple actions for ", atom.name];
                // The action starts on the next line.
                let place = cx.reader.place.clone().map(|it| Place { line: it.line + 1, ..it });
                cx.report().warn_at(place.as_ref(), &message);
            }
            let atom = &mut cx.atoms[target];
            (atom.action, atom.place) = (Some(new.clone()), cx.reader.file_place.clone());
            atom.remove(Flags::REPLACEABLE);
            if cx.variables.origin == Origin::BaseRules {
                atom.add(Flags::REPLACEABLE);
            }
        }
        let atom = &mut cx.atoms[target];
        if self.makes_a_target() {
            atom.add(Flags::TARGET);
            atom.place = atom.place.take().or_else(|| cx.reader.file_place.clone());
        }
        if atom.name.starts_with(b".SOURCE") {
            cx.atoms.forget_search_paths();
        }
        cx.atoms.register(target);
    }
}

/// Carries out an assertion whose two sides have been expanded.
pub(super) fn run_assertion(
    cx: &mut Context,
    left: &[u8],
    right: &[u8],
    action: Option<Rc<Action>>,
) -> Outcome<()> {
    let names: Vec<Bytes> = words(left).map(unquote).collect();
    let is_pattern =
        |name: &Bytes| name.contains(&b'%') && !is_in_family(name) && !has_reference(name);
    if names.first().is_some_and(is_pattern) {
        return assert_metarule(cx, &names, right, action);
    }
    if names.is_empty() {
        return Ok(());
    }
    let right_side = read_right_side(cx, right, action)?;
    let mut targets = Vec::with_capacity(names.len());
    for name in &names {
        if name != b"-"
            && !assert_immediate(cx, name, &right_side)?
            && !intercept_assertion(cx, name, right, &right_side)?
        {
            targets.push(cx.atom(name)?);
        }
    }
    let joint = (right_side.modifiers.intersects(Flags::JOINT) && targets.len() > 1)
        .then(|| Rc::from(&targets[..]));
    for &target in &targets {
        cx.spend(1 + right_side.prerequisites.len() / 8)?;
        let target = cx.atoms.real(target);
        right_side.apply_to(cx, target);
        if joint.is_some() {
            cx.atoms[target].joint = joint.clone();
        }
        consider_as_main(&mut cx.atoms, &cx.reader, target, &right_side);
        if cx.atoms[target].is_immediate() && !cx.reader.is_in_base_rules {
            cx.atoms[target].progress = Progress::NotYet;
            cx.make(&[target])?;
        }
    }
    Ok(())
}

/// Hands the assertion to the operator that `.ASSERT.pattern` names.
fn intercept_assertion(
    cx: &mut Context,
    name: &[u8],
    right: &[u8],
    right_side: &RightSide,
) -> Outcome<bool> {
    let Some(operator) = interceptor(&cx.atoms, &cx.frames, b".ASSERT.", name) else {
        return Ok(false);
    };
    let action = right_side.action.clone();
    cx.call_operator(operator, Operands { left: name, sign: b"", right, action })?;
    Ok(true)
}

pub(super) fn interceptor(
    atoms: &Atoms,
    frames: &Frames,
    family: Family<'_>,
    name: &[u8],
) -> Option<AtomId> {
    let pattern = *atoms.associated(family, name, None).first()?;
    let operator = *atoms[pattern].prerequisites.first()?;
    frames.ancestry().all(|frame| frame.target != operator).then_some(operator)
}

fn read_right_side(
    cx: &mut Context,
    right: &[u8],
    action: Option<Rc<Action>>,
) -> Outcome<RightSide> {
    let mut right_side = RightSide { action, ..Default::default() };
    let mut takes_options = true;
    for word in words(right) {
        takes_options &= word != b"--";
        if !takes_options && matches!(word, [b'-', b'-', _, ..]) {
            right_side.prerequisites.push(cx.atom(word)?);
            continue;
        }
        if let [sign @ (b'-' | b'+'), name @ ..] = word
            && name.first().is_some_and(u8::is_ascii_uppercase)
            && let Some(attribute) = cx.atoms.find(&cat![b'.', name])
            && cx.atoms[attribute].is(Flags::ATTRIBUTE)
        {
            right_side.attributes.push((attribute, *sign == b'+'));
            continue;
        }
        if word == b"-SCANNED" {
            right_side.forgets_scan = true;
            continue;
        }
        let Some(id) = prerequisite(cx, word)? else { continue };
        let flags = cx.atoms[id].flags;
        if flags.intersects(Flags::BUILT_IN) {
            right_side.modifiers |= flags & (Flags::OF_ASSERTION | Flags::JOINT);
        }
        if flags.intersects(Flags::ATTRIBUTE) {
            right_side.attributes.push((id, true));
        } else {
            right_side.prerequisites.push(id);
        }
    }
    if right_side.modifiers.intersects(Flags::NULL) && right_side.action.is_none() {
        right_side.action = Some(Action::new(b""));
    }
    Ok(right_side)
}

/// The first ordinary target of a makefile is the one to make if none is named.
fn consider_as_main(atoms: &mut Atoms, reader: &Reader, target: AtomId, right_side: &RightSide) {
    let atom = &atoms[target];
    let special = Flags::ATTRIBUTE
        | Flags::USE
        | Flags::OPERATOR
        | Flags::FUNCTIONAL
        | Flags::SEMAPHORE
        | Flags::STATEVAR;
    let is_special = atom.is(special)
        || right_side.modifiers.intersects(Flags::SPECIAL)
        || matches!(*atom.name, [b'-' | b'+', ..] | [b'.', b'A'..=b'Z' | b'a'..=b'z' | b'_', ..]);
    if !is_special && right_side.makes_a_target() && reader.is_in_makefiles {
        let main = atoms.get_or_add(b".MAIN");
        if atoms[main].prerequisites.is_empty() {
            atoms[main].prerequisites.push(target);
        }
    }
}

fn assert_metarule(
    cx: &mut Context,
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
    let right_side: RightSide = read_right_side(cx, &join_tokens(all), action)?;
    let atom = cx.atoms.get_or_add(&cat![source, b'>', targets[0]]);
    cx.atoms[atom].add(Flags::METARULE);
    right_side.apply_to(cx, atom);
    cx.metarules.define(atom, targets, &source, right_side.action.is_some());
    let list = cx.atoms.get_or_add(b".METARULE");
    let patterns: Vec<_> =
        targets.iter().filter(|it| *it != b"%").map(|it| cx.atoms.get_or_add(it)).collect();
    cx.atoms.add_prerequisites(&mut cx.budget, list, &patterns, false);
    Ok(())
}
