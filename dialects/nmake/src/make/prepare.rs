//! Choosing a target's action and completing its list of prerequisites, before any of them is made.

use super::calls::call;
use crate::atoms::{AtomId, Atoms, Flags, Inference, Progress};
use crate::bind::{bind, expand_dynamic, infer};
use crate::context::Context;
use crate::frames::{FrameId, Frames};
use crate::report::Outcome;
use crate::text::{has_reference, with_stem, words};
use alloc::vec::Vec;

pub(super) fn prepare(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    let id = cx.frames[frame].target;
    let atom = &mut cx.atoms[id];
    if atom.is(Flags::REPEAT) {
        atom.prerequisites =
            atom.asserted.get_or_insert_with(|| atom.prerequisites.clone()).clone();
    }
    let asserted = atom.asserted.take();
    if !atom.is(Flags::STATEVAR | Flags::FUNCTIONAL) {
        for (family, at_front) in [(&b".INSERT."[..], true), (b".APPEND.", false)] {
            for pattern in cx.atoms.associated_with(family, id).into_iter().take(1) {
                let extra = cx.atoms[pattern].prerequisites.clone();
                cx.atoms.add_prerequisites(&mut cx.budget, id, &extra, at_front);
            }
        }
    }
    cx.frames[frame].action = cx.atoms[id].action.clone();
    expand_prerequisites(cx, frame)?;
    let atom = &cx.atoms[id];
    let may_infer = !atom.is(Flags::NO_FILE | Flags::FUNCTIONAL)
        && atom.file().is_none_or(|file| !file.keeps_name);
    if may_infer && (cx.frames[frame].action.is_none() || atom.is(Flags::IMPLICIT)) {
        match infer(cx, id)? {
            Some(inference) => apply_inference(cx, frame, &inference)?,
            None if cx.atoms[id].is(Flags::IMPLICIT)
                && is_sourceless(&cx.atoms, &cx.frames, frame) =>
            {
                return Err(cx.report().fail(&cat!["can't find source for ", cx.atoms[id].name]));
            }
            None => {}
        }
    }
    if let Some(joint) = cx.atoms[id].joint.clone() {
        join_targets(cx, frame, &joint)?;
    }
    add_requirements(cx, id)?;
    cx.dirty_check().mark_archive_members(id);
    cx.atoms[id].asserted = asserted;
    Ok(())
}

fn is_sourceless(atoms: &Atoms, frames: &Frames, frame: FrameId) -> bool {
    let id = frames[frame].target;
    frames[frame].action.is_none() && atoms[id].file().is_none() && !atoms.has_sources(id)
}

/// Expands the dynamic prerequisites, and adds the attributes, action and prerequisites of the `.USE`
/// ones.
pub(super) fn expand_prerequisites(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    let (id, mut at) = (cx.frames[frame].target, 0);
    let mut used = Vec::new();
    while let Some(next) = cx.frames.prerequisite_at(&cx.atoms, frame, at) {
        if cx.atoms[next].is(Flags::DYNAMIC) {
            cx.atoms[id].prerequisites.remove(at);
            let mut list = expand_dynamic(cx, next)?;
            for &attribute in
                list.iter().filter(|&&it| cx.atoms[it].is(Flags::ATTRIBUTE)).collect::<Vec<_>>()
            {
                cx.atoms.give(id, attribute);
            }
            cx.atoms.start_visits();
            cx.atoms[id].prerequisites.clone().into_iter().for_each(|it| _ = cx.atoms.visit(it));
            list.retain(|&it| {
                !cx.atoms[it].is(Flags::ATTRIBUTE)
                    && (cx.atoms.visit(it) || cx.atoms[it].is(Flags::MULTIPLE))
            });
            let prerequisites = &mut cx.atoms[id].prerequisites;
            let at = at.min(prerequisites.len());
            prerequisites.splice(at..at, list);
            continue;
        }
        if cx.atoms[next].is(Flags::USE) && !used.contains(&next) {
            used.push(next);
            cx.atoms.inherit(id, next);
            let (action, mut extra) =
                (cx.atoms[next].action.clone(), cx.atoms[next].prerequisites.clone());
            cx.frames[frame].action = cx.frames[frame].action.take().or(action);
            extra.retain(|it| !cx.atoms[id].prerequisites.contains(it));
            cx.atoms[id].prerequisites.extend(extra);
        }
        at += 1;
    }
    Ok(())
}

fn apply_inference(cx: &mut Context, frame: FrameId, inference: &Inference) -> Outcome<()> {
    let id = cx.frames[frame].target;
    let mut extra = Vec::new();
    for written in cx.atoms[inference.rule].prerequisites.clone() {
        let name = cx.atoms[written].name.clone();
        let has_stem =
            name.contains(&b'%') && !has_reference(&name) && !cx.atoms[written].is(Flags::SCOPE);
        extra.push(if has_stem { cx.atom(&with_stem(&name, &inference.stem))? } else { written });
    }
    if let Some(source) = inference.source.filter(|it| !cx.atoms[id].prerequisites.contains(it)) {
        cx.atoms[id].prerequisites.insert(0, source);
    }
    cx.atoms.add_prerequisites(&mut cx.budget, id, &extra, false);
    let siblings: Vec<AtomId> =
        inference.targets.iter().map(|name| cx.atom(name)).collect::<Outcome<_>>()?;
    let strategy = cx.atoms[inference.rule].strategy;
    let (action, place) =
        (cx.atoms[inference.rule].action.clone(), cx.atoms[inference.rule].place.clone());
    cx.atoms.inherit(id, inference.rule);
    let atom = &mut cx.atoms[id];
    atom.strategy = strategy.or(atom.strategy);
    atom.place = atom.place.take().or(place);
    atom.remove(Flags::TERMINAL);
    let data = &mut cx.frames[frame];
    (data.stem, data.source) = (Some(inference.stem.clone()), inference.source);
    data.action = data.action.take().or(action);
    if siblings.len() > 1 && siblings.iter().any(|&it| cx.atoms.real(it) == id) {
        join_targets(cx, frame, &siblings)?;
    }
    expand_prerequisites(cx, frame)
}

/// Makes a frame responsible for all the targets of its action, of which its own was asked for first.
fn join_targets(cx: &mut Context, frame: FrameId, siblings: &[AtomId]) -> Outcome<()> {
    let lead = cx.frames[frame].target;
    let mut joint = Vec::new();
    for &sibling in siblings {
        let sibling = bind(cx, sibling)?;
        if sibling != lead && cx.atoms[sibling].progress != Progress::Making {
            (cx.atoms[sibling].progress, cx.atoms[sibling].frame) = (Progress::Making, Some(frame));
            let mut extra = cx.atoms[sibling].prerequisites.clone();
            extra.retain(|it| !siblings.contains(it) && !cx.atoms[lead].prerequisites.contains(it));
            extra.retain(|&it| {
                !cx.atoms[it].is(Flags::DYNAMIC) || cx.atoms[sibling].joint.is_none()
            });
            cx.atoms.add_prerequisites(&mut cx.budget, lead, &extra, false);
        }
        if cx.atoms[sibling].frame == Some(frame) && !joint.contains(&sibling) {
            joint.push(sibling);
        }
    }
    cx.frames[frame].joint = joint;
    Ok(())
}

/// `.REQUIRE.pattern` replaces a prerequisite, such as a library, by a list.
fn add_requirements(cx: &mut Context, id: AtomId) -> Outcome<()> {
    let mut list = Vec::new();
    let written = cx.atoms[id].prerequisites.clone();
    for &prerequisite in &written {
        require(cx, prerequisite, &mut Vec::new(), &mut list)?;
    }
    let prerequisites = &mut cx.atoms[id].prerequisites;
    prerequisites.splice(..written.len().min(prerequisites.len()), list);
    Ok(())
}

fn require(
    cx: &mut Context,
    id: AtomId,
    within: &mut Vec<AtomId>,
    list: &mut Vec<AtomId>,
) -> Outcome<()> {
    let is_new = !within.contains(&id) && !cx.atoms[id].is(Flags::NO_FILE);
    let Some(&function) = cx.atoms.associated_with(b".REQUIRE.", id).first().filter(|_| is_new)
    else {
        list.push(id);
        return Ok(());
    };
    let answer = call(cx, function, &cx.atoms[id].name.clone())?;
    if answer.is_empty() {
        list.push(id);
    }
    within.push(id);
    for word in words(&answer).filter(|word| word != b"-") {
        let required = cx.atom(word)?;
        if required != id && matches!(word, [b'-' | b'+', b'l', ..]) {
            cx.atoms[required].add(Flags::ARCHIVE);
            // The same library, in its other form.
            if word[1..] == cx.atoms[id].name[1..] {
                cx.atoms.inherit(required, id);
                list.push(required);
                continue;
            }
            cx.atoms[required].add(Flags::DONTCARE);
        }
        cx.nested(|cx| require(cx, required, within, list))?;
    }
    within.pop();
    Ok(())
}
