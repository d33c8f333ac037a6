//! Decides where each granted path appears inside.
//!
//! The deepest directory that holds all of the build's trees, their *anchor*, becomes [`BUILD`].
//! So the trees keep their relative places, and nothing above the anchor shows.

use super::resolve::Entry;
use super::system::PRIVATE;
use crate::{Access, Error, Grant};
use std::path::{Path, PathBuf};

/// An unusual word, because it is replaced wherever it starts a path in the output.
const BUILD: &str = "/sandboxed";

/// Where the entries of a policy are to be found inside.
#[derive(Debug, Default)]
pub struct Layout {
    /// Each anchor, and its path inside.
    pub anchors: Vec<(PathBuf, PathBuf)>,
    /// Parents before their children.
    pub grants: Vec<Grant>,
    /// Symbolic links to make, with their targets, for grants that were named through one.
    pub links: Vec<(PathBuf, PathBuf)>,
}

impl Layout {
    /// Moves the trees to the fixed path.
    pub fn fixed(entries: &[Entry]) -> Result<Self, Error> {
        let mut layout = Self { anchors: anchors(entries), ..Self::default() };
        let granted = granted(entries);
        for (outside, inside) in layout.anchors.clone() {
            layout.place(&granted, &outside, &inside);
        }
        for entry in entries.iter().filter(|entry| !entry.moves()) {
            let leaves_no_scratch =
                entry.request.access == Access::Read && entry.real == Path::new("/tmp");
            if is_reserved(&entry.real) || leaves_no_scratch {
                return Err(entry.refusal("the sandbox has a directory of its own there"));
            }
            layout.place(&granted, &entry.real, &entry.real);
        }
        layout.sort();
        for entry in entries {
            let link = match (entry.request.path.is_relative(), entry.request.is_tree) {
                (true, _) => (layout.inside(&entry.named()), layout.inside(&entry.real)),
                (false, false) => (entry.named(), entry.real.clone()),
                (false, true) => continue,
            };
            let hidden = !layout.grants.iter().any(|grant| link.0.starts_with(&grant.path));
            if hidden && link.0 != link.1 && !std::ptr::eq(entry, &entries[0]) {
                layout.links.push(link);
            }
        }
        Ok(layout)
    }

    /// Leaves everything where it is, for Landlock, whose rules can only add up.
    pub fn unmoved(entries: &[Entry]) -> Result<Self, Error> {
        let granted = granted(entries);
        for entry in granted.iter().filter(|entry| entry.request.access == Access::Read) {
            let above = entry.real.parent().and_then(|parent| closest(&granted, parent));
            if let Some(above) = above.filter(|above| above.request.access == Access::Write) {
                return Err(entry.refusal(format_args!(
                    "Landlock cannot keep it read-only inside the writable {}; \
                     move it, or accept that with --write {}",
                    above.real.display(),
                    entry.real.display()
                )));
            }
        }
        let mut layout = Self::default();
        layout.place(&granted, Path::new("/"), Path::new("/"));
        Ok(layout)
    }

    /// The path inside of a real path in one of the trees.
    pub fn inside(&self, real: &Path) -> PathBuf {
        let moved = |(outside, inside): &(PathBuf, PathBuf)| rebase(real, outside, inside);
        self.anchors.iter().find_map(moved).unwrap_or_else(|| real.into())
    }

    /// Shows at `inside` whatever is granted at or beneath `outside`.
    fn place(&mut self, granted: &[&Entry], outside: &Path, inside: &Path) {
        let mut add = |entry: &Entry, real: &Path| {
            self.grants.extend(rebase(real, outside, inside).map(|path| Grant {
                path,
                access: entry.request.access,
                reason: entry.request.reason.clone(),
                outside: Some(real.into()),
            }));
        };
        if let Some(entry) = closest(granted, outside) {
            add(entry, outside);
        }
        for entry in granted {
            // A mount that changes nothing would only stand in the way of rename and link.
            let above = entry.real.parent().and_then(|parent| closest(granted, parent));
            if above.is_none_or(|above| above.request.access != entry.request.access) {
                add(entry, &entry.real);
            }
        }
    }

    fn sort(&mut self) {
        self.grants.sort_by(|first, second| first.path.cmp(&second.path));
        self.grants.dedup_by(|second, first| first.path == second.path);
    }
}

/// The entries that exist or will, in order of path, and for each path only the widest.
fn granted(entries: &[Entry]) -> Vec<&Entry> {
    let wanted = |entry: &&Entry| entry.exists || entry.request.access == Access::Write;
    let mut granted: Vec<_> = entries.iter().filter(wanted).collect();
    granted.sort_by_key(|entry| (&entry.real, std::cmp::Reverse(entry.request.access)));
    granted.dedup_by(|second, first| first.real == second.real);
    granted
}

/// The deepest entry that holds `path`.
fn closest<'a>(granted: &[&'a Entry], path: &Path) -> Option<&'a Entry> {
    granted.iter().copied().rfind(|entry| path.starts_with(&entry.real))
}

fn rebase(path: &Path, from: &Path, to: &Path) -> Option<PathBuf> {
    Some(to.components().chain(path.strip_prefix(from).ok()?.components()).collect())
}

/// Trees that share nothing but `/` get an anchor each, or else their whole paths would show.
/// Only a relative path, which has to stay valid, ties them together.
fn anchors(entries: &[Entry]) -> Vec<(PathBuf, PathBuf)> {
    let mut anchors = vec![entries[0].real.clone()];
    for entry in entries[1..].iter().filter(|entry| entry.request.path.is_relative()) {
        anchors[0] = common_ancestor(&anchors[0], &entry.named());
    }
    for entry in entries.iter().filter(|entry| entry.moves()) {
        let related = anchors.iter_mut().find_map(|anchor| {
            let shared = common_ancestor(anchor, &entry.real);
            (shared.parent().is_some() || shared == *anchor).then_some((anchor, shared))
        });
        match related {
            Some((anchor, shared)) => *anchor = shared,
            None => anchors.push(entry.real.clone()),
        }
    }
    let names = std::iter::once(BUILD.into()).chain((2..).map(|n| format!("{BUILD}{n}").into()));
    anchors.into_iter().zip(names).collect()
}

fn common_ancestor(first: &Path, second: &Path) -> PathBuf {
    let pairs = first.components().zip(second.components());
    pairs.take_while(|(one, other)| one == other).map(|(one, _)| one).collect()
}

fn is_reserved(path: &Path) -> bool {
    let top: PathBuf = path.components().take(2).collect();
    let top = top.to_string_lossy();
    [BUILD, PRIVATE, "/proc"].contains(&top.trim_end_matches(|c: char| c.is_ascii_digit()))
}
