//! Completes the rule of a file when the walk first reaches it.

use crate::options::Shuffle;
use crate::report::Outcome;
use crate::rules::prerequisites::expand_deferred;
use crate::rules::special::add_extra_prerequisites;
use crate::rules::{EdgeFlags, FileId, Flags, Prerequisite};
use crate::search::implicit::RuleSearch;
use crate::search::times::{Mtime, locate};
use crate::state::Context;
use alloc::{rc::Rc, vec::Vec};
use mamake_core::frontend::key;

/// What a `::` rule takes over from its target.
const SHARED_FLAGS: Flags = Flags::PHONY
    .union(Flags::PRECIOUS)
    .union(Flags::SILENT)
    .union(Flags::IGNORES_ERRORS)
    .union(Flags::LOW_RESOLUTION)
    .union(Flags::SERIAL)
    .union(Flags::GOAL);

pub fn complete_rule(cx: &mut Context<'_>, search: &mut RuleSearch, id: FileId) -> Outcome {
    if cx.rules[id].has(Flags::COMPLETE) {
        return Ok(());
    }
    cx.rules[id].flags |= Flags::COMPLETE;
    if cx.rules[id].has(Flags::DOUBLE_COLON) {
        // Each rule is judged by the time that the target had before the first of them.
        let (time, head) = (locate(cx, id)?.1, &cx.rules[id]);
        let (flags, found) = (head.flags & SHARED_FLAGS, head.found.clone());
        for rule in head.prerequisites.clone() {
            let rule = &mut cx.rules[rule.file];
            if rule.head == Some(id) && !rule.has(Flags::IGNORES_VPATH) {
                (rule.time, rule.found, rule.flags) =
                    (Some(time), found.clone(), rule.flags | flags);
            }
        }
        return Ok(());
    }
    expand_deferred(cx, id)?;
    add_extra_prerequisites(cx, id)?;
    if cx.rules[id].recipe.is_none() && !cx.rules[id].has(Flags::PHONY | Flags::SEARCHED_FOR_RULE) {
        let was_target = cx.rules[id].has(Flags::TARGET);
        search.apply(cx, id)?;
        if !was_target && cx.rules[id].recipe.is_some() {
            add_extra_prerequisites(cx, id)?;
        }
    }
    if cx.rules[id].recipe.is_none()
        && !cx.rules[id].has(Flags::TARGET)
        && cx.rules.default_recipe.is_some()
    {
        cx.rules[id].recipe = cx.rules.default_recipe.clone();
        cx.rules[id].flags |= Flags::HAS_DEFAULT_RECIPE;
    }
    add_prerequisites_of_peers(cx, id)
}

/// The recipe makes the peers too, so it needs what they need.
fn add_prerequisites_of_peers(cx: &mut Context<'_>, id: FileId) -> Outcome {
    let peers = cx.rules.peers(id);
    let mut known: Option<hashbrown::HashSet<FileId>> = None;
    for &peer in &peers {
        expand_deferred(cx, peer)?;
        let known = known.get_or_insert_with(|| {
            cx.rules[id]
                .prerequisites
                .iter()
                .map(|it| it.file)
                .chain(peers.iter().copied())
                .chain([id])
                .collect()
        });
        let edges = cx.rules[peer].prerequisites.iter().filter(|it| known.insert(it.file));
        let edges: Vec<_> =
            edges.map(|&it| Prerequisite { flags: it.flags | EdgeFlags::HIDDEN, ..it }).collect();
        cx.rules[id].prerequisites.extend(edges);
    }
    Ok(())
}

/// Whether a file that has been located need only be made if what it is made for has to be.
pub fn is_intermediate(cx: &Context<'_>, id: FileId) -> bool {
    let file = &cx.rules[id];
    let is_secondary = cx.rules.modes.is_all_secondary
        && !file.has(Flags::NOT_INTERMEDIATE)
        && file.head.is_none();
    file.time == Some(Mtime::Missing)
        && (file.has(Flags::INTERMEDIATE) || is_secondary)
        && !file.has(Flags::PHONY | Flags::DOUBLE_COLON)
}

/// Puts a list in the order that `--shuffle` asks for. `name` tells it from other lists.
pub fn shuffle<T>(cx: &Context<'_>, name: &[u8], list: &mut [T]) {
    match cx.settings.shuffle.filter(|_| !cx.rules.modes.is_serial) {
        Some(Shuffle::Reverse) => list.reverse(),
        Some(Shuffle::Seed(seed)) => fastrand::Rng::with_seed(seed ^ key(name)).shuffle(list),
        None => {}
    }
}

/// The order in which to visit the prerequisites of a file, unless it is that in which they are written.
pub fn shuffled(cx: &Context<'_>, id: FileId) -> Option<Rc<[u32]>> {
    let (_, file) = (cx.settings.shuffle?, &cx.rules[id]);
    if file.has(Flags::SERIAL)
        || file.prerequisites.iter().any(|it| it.flags.contains(EdgeFlags::WAITS))
    {
        return None;
    }
    let mut order: Vec<u32> = (0..file.prerequisites.len() as u32).collect();
    shuffle(cx, &file.name, &mut order);
    Some(order.into())
}
