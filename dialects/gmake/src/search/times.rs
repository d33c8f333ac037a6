//! The modification times of files and of the members of archives. Each is looked up once, until its recipe runs.

use super::directories::stat;
use super::vpath::{self, Found};
use crate::report::{Outcome, warn};
use crate::rules::{EdgeFlags, FileId, Flags, enter};
use crate::state::Context;
use crate::text::{split_directory, split_member};
use alloc::{format, rc::Rc, vec, vec::Vec};
use mamake_core::frontend::matches_wildcards;
use mamake_core::host::{Paths, Time};
use mamake_dialect::archive::{DATE, Members, read_members};
use mamake_dialect::text::{Bytes, base_name, join};

pub const SECOND: i64 = 1_000_000_000;
/// Fewer files than this are not worth the host's threads.
const WORTH_PREFETCHING: usize = 200;
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mtime {
    Missing,
    /// Older than any file, by `-o`.
    Old,
    At(Time),
    /// Newer than any file: by `-W`, or because its recipe has only been printed.
    New,
}

impl Mtime {
    /// The time that counts for a prerequisite. One that is missing outdates everything.
    pub fn as_prerequisite(self) -> Self {
        if self == Self::Missing { Self::New } else { self }
    }
}

fn members<'c>(cx: &'c mut Context<'_>, archive: &[u8]) -> &'c Members {
    let directories = &mut cx.state.directories;
    let path = directories.locate(archive);
    directories
        .archives
        .entry_ref(archive)
        .or_insert_with(|| read_members(cx.host, &path).unwrap_or_default())
}

pub fn members_matching(cx: &mut Context<'_>, archive: &[u8], pattern: &[u8]) -> Vec<Bytes> {
    let names = members(cx, archive)
        .keys()
        .filter(|name| !name.is_empty() && matches_wildcards(pattern, name));
    let mut names: Vec<Bytes> = names.cloned().collect();
    names.sort_unstable();
    names
}

/// Gives a member the present time. Returns whether it could.
pub fn touch_member(cx: &mut Context<'_>, archive: &[u8], member: &[u8]) -> bool {
    let Some(&(_, header)) = members(cx, archive).get(base_name(member)) else { return false };
    let mut date = cat![(cx.host.now().0 / SECOND)];
    date.resize(DATE.len(), b' ');
    let path = join(&cx.directories.current, archive);
    cx.system().and_then(|system| system.overwrite(path, header + DATE.start as u64, date)).is_ok()
}

/// The time of what is at `path` now.
pub fn time_at(cx: &mut Context<'_>, path: &[u8]) -> Mtime {
    if let Some((archive, member)) = split_member(path) {
        let elsewhere = stat(cx, archive).is_none().then(|| vpath::search(cx, archive)).flatten();
        let members = members(cx, elsewhere.as_ref().map_or(archive, |it| &it.path));
        // A deterministic `ar` writes 0 for every date.
        let date = members.get(base_name(member)).map(|it| it.0).filter(|&date| date > 0);
        return date.map_or(Mtime::Missing, |date| Mtime::At(Time::new(date, 0)));
    }
    let mut time = stat(cx, path).map_or(Mtime::Missing, |stat| Mtime::At(stat.modified));
    if cx.settings.checks_link_times {
        let mut path = cx.directories.locate(path).into_owned();
        for _ in 0..MOST_LINKS {
            let Some(link) = cx.host.read_link(&path) else { break };
            time = time.max(Mtime::At(link.modified));
            path = if link.text.starts_with(b"/") {
                link.text
            } else {
                cat![split_directory(&path).0, link.text]
            };
        }
    }
    time
}

/// Finds a file and its time. Returns the file that it turns out to be, whose `time` is then set.
pub fn locate(cx: &mut Context<'_>, id: FileId) -> Outcome<(FileId, Mtime)> {
    let id = cx.rules.resolve(id);
    let file = &cx.rules[id];
    if let Some(time) = file.time {
        return Ok((id, time));
    }
    let name = file.path().clone();
    let mut time = match cx.directories.prefetched.get(id.index()) {
        _ if file.has(Flags::PHONY) => Mtime::Missing,
        Some(Some(stat)) => stat.map_or(Mtime::Missing, |stat| Mtime::At(stat.modified)),
        _ => time_at(cx, &name),
    };
    if time == Mtime::Missing && !cx.rules[id].has(Flags::PHONY | Flags::IGNORES_VPATH) {
        let found = match (vpath::search(cx, &name), name.strip_prefix(b"-l")) {
            (None, Some(library)) => vpath::search_library(cx, library)?,
            (found, _) => found,
        };
        if let Some(Found { path, is_in_build_path, .. }) = found {
            let other =
                if is_in_build_path { Some(enter(cx, &path)?) } else { cx.rules.find(&path) };
            if let Some(other) = other.map(|it| cx.rules.resolve(it)).filter(|&other| other != id) {
                merge(cx, id, other);
                return locate(cx, other);
            }
            time = time_at(cx, &path);
            cx.rules[id].found = Some(path[..].into());
        }
    }
    if let Mtime::At(modified) = time
        && modified > cx.process.last_now
    {
        warn_if_in_future(cx, &name, modified);
    }
    let file = &mut cx.rules[id];
    file.time = Some(time);
    if time != Mtime::Missing && !file.has(Flags::IGNORES_VPATH) {
        file.flags |= Flags::EXISTED;
    }
    Ok((id, time))
}

/// Warns of the first such file only.
fn warn_if_in_future(cx: &mut Context<'_>, name: &[u8], modified: Time) {
    cx.process.last_now = cx.host.now();
    let ahead = modified.0.saturating_sub(cx.process.last_now.0);
    if ahead > 0 && !core::mem::replace(&mut cx.process.has_clock_skew, true) {
        let digits = if ahead < 10 * SECOND { 2 } else { 0 };
        let seconds = format!("{:.digits$}", ahead as f64 / SECOND as f64);
        warn(
            cx,
            None,
            &cat!["Warning: File '", name, "' has modification time ", seconds, " s in the future"],
        );
    }
}

/// Gives `to` the rules of `from`, since directory search has shown that they are one file.
fn merge(cx: &mut Context<'_>, from: FileId, to: FileId) {
    let source = &mut cx.rules[from];
    source.merged_into = Some(to);
    let (prerequisites, flags) = (core::mem::take(&mut source.prerequisites), source.flags);
    let (recipe, variables, stem) = (source.recipe.clone(), source.variables, source.stem.clone());
    for edge in prerequisites.iter().filter(|_| flags.contains(Flags::DOUBLE_COLON)) {
        (cx.rules[edge.file].head, cx.rules[edge.file].name) =
            (Some(to), cx.rules[to].name.clone());
    }
    let target = &mut cx.rules[to];
    target.prerequisites.extend(prerequisites);
    target.flags |=
        flags.difference(Flags::INTERMEDIATE | Flags::HAS_INHERITED | Flags::PATTERNS_APPLIED);
    // It is searched for no further, so that merges form no chain.
    target.flags |= Flags::IGNORES_VPATH | Flags::EXISTED;
    (target.variables, target.stem) = (target.variables.or(variables), target.stem.take().or(stem));
    match (recipe, &target.recipe) {
        (recipe, None) => target.recipe = recipe,
        (Some(lost), Some(kept)) if !Rc::ptr_eq(&lost, kept) => {
            let (old, new) = (cx.rules[from].name.clone(), cx.rules[to].name.clone());
            let origin = lost.place.map_or(cat!["by implicit rule search"], |it| {
                cat!["at ", cx.makefiles.describe(it)]
            });
            warn(cx, lost.place, &cat!["Recipe was specified for file '", old, "' ", origin, ","]);
            warn(
                cx,
                lost.place,
                &cat!["but '", old, "' is now considered the same file as '", new, "'."],
            );
            warn(
                cx,
                lost.place,
                &cat![
                    "Recipe for '",
                    old,
                    "' will be ignored in favor of the one for '",
                    new,
                    "'."
                ],
            );
        }
        _ => {}
    }
}

/// Stats all that is known to be beneath `goals` in one batch, which holds until the first command runs.
pub fn prefetch(cx: &mut Context<'_>, goals: &[FileId]) {
    if cx.rules.count() < WORTH_PREFETCHING || cx.settings.checks_link_times {
        return;
    }
    let (mut is_seen, mut pending) = (vec![false; cx.rules.count()], goals.to_vec());
    let (mut ids, mut paths) = (Vec::new(), Paths::default());
    while let Some(id) = pending.pop() {
        let file = &cx.rules[id];
        if file.time.is_none() && !file.has(Flags::PHONY) && !file.name.ends_with(b")") {
            ids.push(id);
            paths.push(&cx.directories.locate(file.path()));
        }
        let edges = file.prerequisites.iter().filter(|it| !it.flags.contains(EdgeFlags::DEFERRED));
        pending.extend(
            edges
                .map(|it| it.file)
                .filter(|it| !core::mem::replace(&mut is_seen[it.index()], true)),
        );
    }
    let (mut stats, mut prefetched) = (Vec::new(), vec![None; cx.rules.count()]);
    cx.host.stat_many(&paths, &mut stats);
    ids.iter().zip(stats).for_each(|(id, stat)| prefetched[id.index()] = Some(stat));
    cx.directories.prefetched = prefetched;
}
