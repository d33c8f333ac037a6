//! `$@`, `$<` and the other variables that describe a target. Each is worked out only when it is used.

use crate::rules::{EdgeFlags, File, FileId, Flags, Prerequisite, Rules};
use crate::state::Context;
use crate::text::{push_words, split_member};
use hashbrown::HashSet;
use mamake_dialect::text::Bytes;

/// Returns whether `sign` names an automatic variable, and there is a target.
pub fn push(cx: &mut Context<'_>, sign: u8, out: &mut Bytes) -> bool {
    let Some(target) = cx.expansion.scope.target else { return false };
    cx.expansion.has_used_changed |= sign == b'?';
    let (rules, file) = (&cx.rules, &cx.rules[target]);
    let (name, member) = split_member(&file.name).unwrap_or((&file.name, b""));
    let unseen = EdgeFlags::DEFERRED | EdgeFlags::HIDDEN | EdgeFlags::DROPPED;
    let all = file.prerequisites.iter().filter(|it| !it.flags.intersects(unseen));
    let normal = all.clone().filter(|it| !it.flags.contains(EdgeFlags::ORDER_ONLY));
    let id = |it: &Prerequisite| rules.resolve(it.file);
    let mut seen = HashSet::<FileId>::new();
    let word = |id: FileId| split_member(&rules[id].name).map_or(&rules[id].path()[..], |it| it.1);
    match sign {
        b'@' => out.extend_from_slice(name),
        b'%' => out.extend_from_slice(member),
        b'*' => out.extend_from_slice(
            cx.expansion.scope.stem.as_deref().unwrap_or_else(|| stem(rules, file)),
        ),
        b'<' if file.has(Flags::HAS_DEFAULT_RECIPE) => out.extend_from_slice(name),
        b'<' => push_words(out, normal.take(1).map(|it| &rules[id(it)].path()[..])),
        b'+' => push_words(out, normal.map(id).map(word)),
        b'^' => push_words(out, normal.map(id).filter(|&it| seen.insert(it)).map(word)),
        b'?' => {
            let changed = normal
                .filter(|it| cx.expansion.has_all_changed || it.flags.contains(EdgeFlags::CHANGED));
            push_words(out, changed.map(id).filter(|&it| seen.insert(it)).map(word));
        }
        b'|' => {
            seen.extend(normal.map(id));
            push_words(out, all.map(id).filter(|&it| seen.insert(it)).map(word));
        }
        _ => return false,
    }
    true
}

/// Without a pattern, the stem is the name without a known suffix.
fn stem<'r>(rules: &'r Rules, file: &'r File) -> &'r [u8] {
    file.stem.as_deref().unwrap_or_else(|| {
        let name = split_member(&file.name).map_or(&file.name[..], |it| it.1);
        let mut stems = rules.suffixes.iter().filter_map(|suffix| name.strip_suffix(&suffix[..]));
        stems.find(|stem| !stem.is_empty()).unwrap_or_default()
    })
}
