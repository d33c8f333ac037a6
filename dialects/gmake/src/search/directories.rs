//! Whether files exist. Implicit rules ask for dozens of missing files for each one that is there, so one
//! listing answers for a whole directory until a command may have changed it.

use crate::state::Context;
use crate::text::split_directory;
use alloc::{borrow::Cow, vec::Vec};
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::matches_wildcards;
use mamake_core::host::{FileKind, HostError, Stat};
use mamake_dialect::archive::Members;
use mamake_dialect::text::{Bytes, is_absolute, join};

/// A directory is listed again after one stat for so many of its names, which keeps the two costs alike.
const NAMES_PER_STAT: usize = 16;

#[derive(Default)]
struct Listing {
    names: HashSet<Bytes>,
    /// The value of [`Directories::generation`] for which the names hold.
    generation: Option<u64>,
    /// The stats since the names were last of use.
    stats: usize,
}

#[derive(Default)]
pub struct Directories {
    /// Where commands run and relative names start.
    pub current: Bytes,
    /// Whether that is not the host's own directory.
    pub has_moved: bool,
    /// Counts the times at which any file may have changed.
    generation: u64,
    listings: HashMap<Bytes, Listing>,
    pub archives: HashMap<Bytes, Members>,
    /// Stats that were taken in one batch, by the indices of the files.
    pub prefetched: Vec<Option<Option<Stat>>>,
}

impl Directories {
    /// `path` in the form that the host needs.
    pub fn locate<'p>(&self, path: &'p [u8]) -> Cow<'p, [u8]> {
        if self.has_moved && !is_absolute(path) {
            join(&self.current, path).into()
        } else {
            path.into()
        }
    }

    pub fn invalidate(&mut self) {
        self.generation += 1;
        self.archives.clear();
        self.prefetched = Vec::new();
    }
}

pub fn stat(cx: &mut Context<'_>, path: &[u8]) -> Option<Stat> {
    cx.host.stat(&cx.state.directories.locate(path))
}

pub fn is_directory(cx: &mut Context<'_>, path: &[u8]) -> bool {
    stat(cx, path).is_some_and(|stat| stat.kind == FileKind::Directory)
}

/// The names in a directory, which is empty or ends with a slash. `None` if it is there, but cannot be listed.
fn list<'c>(cx: &'c mut Context<'_>, directory: &[u8]) -> Option<&'c HashSet<Bytes>> {
    let directories = &mut cx.state.directories;
    let generation = Some(directories.generation);
    if directories.listings.get(directory).is_none_or(|it| it.generation != generation) {
        let names = match cx.host.list(&directories.locate(if directory.is_empty() {
            b"."
        } else {
            directory
        })) {
            Ok(names) => names.into_iter().collect(),
            Err(HostError::Denied) => return None,
            Err(_) => HashSet::new(),
        };
        directories.listings.insert(directory.into(), Listing { names, generation, stats: 0 });
    }
    directories.listings.get(directory).map(|it| &it.names)
}

/// A link that leads nowhere exists too.
pub fn exists(cx: &mut Context<'_>, path: &[u8]) -> bool {
    let (directory, name) = split_directory(path);
    if matches!(name, b"" | b"." | b"..") {
        return stat(cx, path).is_some();
    }
    let generation = Some(cx.directories.generation);
    let listing = cx.directories.listings.entry_ref(directory).or_default();
    if listing.generation == generation {
        return listing.names.contains(name);
    }
    listing.stats += 1;
    if listing.stats > 2 + listing.names.len() / NAMES_PER_STAT
        && let Some(names) = list(cx, directory)
    {
        return names.contains(name);
    }
    let file = cx.host.metadata(&cx.state.directories.locate(path));
    file.stat.is_some() || file.is_link
}

pub fn has_wildcard(name: &[u8]) -> bool {
    memchr::memchr3(b'*', b'?', b'[', name).is_some()
}

/// The files that match a pattern of the shell's, sorted.
pub fn existing(cx: &mut Context<'_>, pattern: &[u8]) -> Vec<Bytes> {
    let is_pattern = |text: &[u8]| has_wildcard(text) || text.contains(&b'\\');
    if !is_pattern(pattern) {
        return exists(cx, pattern).then(|| pattern.into()).into_iter().collect();
    }
    let mut paths = Vec::from([Bytes::new()]);
    for part in pattern.split_inclusive(|&byte| byte == b'/') {
        let (component, slash) = part.split_at(part.len() - usize::from(part.ends_with(b"/")));
        if !is_pattern(component) {
            paths.iter_mut().for_each(|path| path.extend_from_slice(part));
            continue;
        }
        let fits = |name: &&[u8]| {
            (name[0] != b'.' || component[0] == b'.') && matches_wildcards(component, name)
        };
        for directory in core::mem::take(&mut paths) {
            let names = list(cx, &directory).into_iter().flatten().map(Vec::as_slice);
            paths.extend(
                names
                    .chain([&b"."[..], b".."])
                    .filter(fits)
                    .map(|name| cat![directory, name, slash]),
            );
        }
    }
    if !is_pattern(split_directory(pattern).1) {
        paths.retain(|path| exists(cx, path));
    }
    paths.sort_unstable();
    paths
}
