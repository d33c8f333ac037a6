//! What a Mamfile that nmake generated needs of other directories. It binds only what it links, so a
//! library's Mamfile may have no `bind` at all.

use crate::text::{path, words};
use alloc::{vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// Where a Mamfile installs headers, and finds those of the others.
const INCLUDE_DIRECTORIES: [&[u8]; 2] = [b"${PACKAGE_ast_INCLUDE}/", b"${INSTALLROOT}/include/"];

/// What one Mamfile says of libraries and installed headers, apart from its binds.
#[derive(Default)]
pub(super) struct Mentions {
    /// The names of the directories of the libraries that the action of a `.req` file goes through.
    pub libraries: Vec<Vec<u8>>,
    used_headers: Vec<Vec<u8>>,
    installed_headers: Vec<Vec<u8>>,
}

impl Mentions {
    pub fn read(text: &[u8]) -> Self {
        let (mut mentions, mut is_in_req) = (Self::default(), false);
        for line in text.split(|&byte| byte == b'\n') {
            match &words(line).collect::<Vec<_>>()[..] {
                [b"make", name, attributes @ ..] => {
                    is_in_req = name.ends_with(b".req");
                    if name.ends_with(b".h")
                        && INCLUDE_DIRECTORIES.iter().any(|it| name.starts_with(it))
                    {
                        let headers = match attributes.contains(&&b"implicit"[..]) {
                            true => &mut mentions.used_headers,
                            false => &mut mentions.installed_headers,
                        };
                        headers.push(path::last_component(name).into());
                    }
                }
                [b"done", ..] => is_in_req = false,
                [b"exec", _, b"for", _, b"in", libraries @ ..] if is_in_req => {
                    mentions
                        .libraries
                        .extend(libraries.iter().map(|name| [b"lib", *name].concat()));
                }
                _ => {}
            }
        }
        mentions
    }
}

/// Pairs of a directory that uses a header and the one that installs it.
pub(super) fn header_needs(all: &[&Mentions]) -> Vec<(usize, usize)> {
    let mut installers: HashMap<&[u8], usize> = HashMap::new();
    for (index, mentions) in all.iter().enumerate() {
        installers.extend(mentions.installed_headers.iter().map(|name| (&name[..], index)));
    }
    let mut pairs = Vec::new();
    for (user, mentions) in all.iter().enumerate() {
        let needs = mentions.used_headers.iter().filter_map(|name| installers.get(&name[..]));
        pairs.extend(needs.map(|&need| (user, need)));
    }
    pairs
}

/// Adds each pair of a user and its need to `needs`, unless that closes a cycle. For example libast
/// names a header of libdll, which cannot be built without libast.
pub(super) fn add_needs(needs: &mut [Vec<usize>], pairs: impl Iterator<Item = (usize, usize)>) {
    let mut tried = HashSet::new();
    for (user, need) in pairs.filter(|&pair| tried.insert(pair)) {
        let (mut pending, mut reached) = (vec![need], HashSet::<usize>::from_iter([need]));
        while let Some(next) = pending.pop() {
            pending.extend(needs[next].iter().filter(|&&it| reached.insert(it)));
        }
        if !reached.contains(&user) && !needs[user].contains(&need) {
            // The last need is built first, so the order that the binds give is kept.
            needs[user].insert(0, need);
        }
    }
}
