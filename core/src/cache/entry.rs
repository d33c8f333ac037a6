//! One stored run of an action. `docs/cache.md` has the format.

use crate::host::observer::{Printed, Product, Sha};
use crate::host::remote::encode;
use crate::watch::{Conduct, Fact, PathId, Sights};
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

pub(super) struct Entry {
    pub conduct: Conduct,
    pub printed: Printed,
    /// Whether what it printed was meant for a terminal, and shows it.
    pub is_coloured: bool,
}

/// A path as the length that it shares with the path before it, and the rest.
type Shortened<'a, T> = (usize, &'a [u8], T);

#[derive(Serialize, Deserialize)]
struct Stored<'a> {
    key: Sha,
    #[serde(borrow)]
    facts: Vec<Shortened<'a, Fact>>,
    #[serde(borrow)]
    products: Vec<Shortened<'a, Product>>,
    output: &'a [u8],
    errors: &'a [u8],
    is_coloured: bool,
}

fn shorten<'a, T: Clone>(sights: &'a Sights, items: &[(PathId, T)]) -> Vec<Shortened<'a, T>> {
    let mut previous: &[u8] = b"";
    let shorten = |(id, item): &(PathId, T)| {
        let path = sights.path(*id);
        let shared = path.iter().zip(previous).take_while(|(ours, theirs)| ours == theirs).count();
        previous = path;
        (shared, &path[shared..], item.clone())
    };
    items.iter().map(shorten).collect()
}

fn lengthen<T>(sights: &mut Sights, items: Vec<Shortened<'_, T>>) -> Option<Vec<(PathId, T)>> {
    /// Far more than any action has. It keeps a small forged entry from taking all memory.
    const ALL_PATHS: usize = 256 << 20;
    let (mut path, mut total) = (Vec::new(), 0);
    let lengthen = |(shared, rest, item): Shortened<'_, T>| {
        path.truncate(shared);
        path.extend_from_slice(rest);
        total += path.len();
        (total <= ALL_PATHS && path.starts_with(b"/")).then(|| (sights.id(&path), item))
    };
    items.into_iter().map(lengthen).collect()
}

impl Entry {
    pub fn new(conduct: Conduct, printed: Printed, has_colour: bool) -> Self {
        Self { is_coloured: has_colour && printed.output.contains(&0x1b), conduct, printed }
    }

    pub fn encode(&self, key: Sha, sights: &Sights) -> Vec<u8> {
        let &Self { ref conduct, ref printed, is_coloured } = self;
        let (facts, products) =
            (shorten(sights, &conduct.facts), shorten(sights, &conduct.products));
        let (output, errors) = (&printed.output, &printed.errors);
        encode(&Stored { key, facts, products, output, errors, is_coloured })
    }

    /// The files that it leaves, each with its content.
    pub fn files(&self) -> impl Iterator<Item = (PathId, Sha)> {
        self.conduct.products.iter().filter_map(|(path, product)| match product {
            Product::File { content, .. } => Some((*path, *content)),
            _ => None,
        })
    }

    /// `None` unless `bytes` are an entry for `key`.
    pub fn decode(key: Sha, sights: &mut Sights, bytes: &[u8]) -> Option<Self> {
        let stored = postcard::from_bytes::<Stored<'_>>(bytes).ok().filter(|it| it.key == key)?;
        let (facts, products) =
            (lengthen(sights, stored.facts)?, lengthen(sights, stored.products)?);
        Some(Self {
            conduct: Conduct { facts, products, gap: None },
            printed: Printed { output: stored.output.into(), errors: stored.errors.into() },
            is_coloured: stored.is_coloured,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by hand from `docs/cache.md`. Every later release must read it.
    #[test]
    fn an_entry_of_format_1_opens_whole_and_is_written_the_same() {
        let digest = [7; 32];
        let sample = [
            &digest[..],
            b"\x0b\0\x02/a\0\x01\x01b\x01\x01\x01c\x02\x01\x01d\x03\x01\x01\x01e\x04\xa4\x03\x09\x01\x01f\x05\xed\x03",
            &digest,
            b"\x01\x01g\x06\x02\x02/h\x07",
            &digest,
            b"\x01\x01i\x08\x02to\x01\x01j\x09\x01\x01k\x0a",
            b"\x05\0\x02/a\0\x01\x01b\x01\xa4\x03",
            &digest,
            b"\x01\x01c\x02\xed\x03\x01\x01d\x03\x02to\x01\x01e\x04\x02/b",
            b"\x03out\x03err\x01",
        ]
        .concat();
        let (mut sights, content) = (Sights::default(), Sha(digest));
        let entry = Entry::decode(content, &mut sights, &sample).unwrap();
        let Entry { conduct, printed, .. } = &entry;
        let facts = [
            ("/a", Fact::Absent),
            ("/b", Fact::Exists),
            ("/c", Fact::Replaceable),
            ("/d", Fact::Replaced { is_empty: true }),
            ("/e", Fact::File { mode: 0o644, size: 9 }),
            ("/f", Fact::Content { mode: 0o755, content }),
            ("/g", Fact::Directory),
            ("/g/h", Fact::Names(content)),
            ("/i", Fact::Link(b"to".into())),
            ("/j", Fact::Special),
            ("/k", Fact::Unknown),
        ];
        let products = [
            ("/a", Product::Removed),
            ("/b", Product::File { mode: 0o644, content }),
            ("/c", Product::Directory { mode: 0o755 }),
            ("/d", Product::Link(b"to".into())),
            ("/e", Product::SameFileAs(b"/b".into())),
        ];
        assert_eq!(conduct.facts, facts.map(|(path, it)| (sights.id(path.as_bytes()), it)));
        assert_eq!(conduct.products, products.map(|(path, it)| (sights.id(path.as_bytes()), it)));
        assert_eq!(*printed, Printed { output: b"out".into(), errors: b"err".into() });
        assert_eq!(entry.encode(content, &sights), sample);
        assert!(Entry::decode(Sha([8; 32]), &mut sights, &sample).is_none());
    }
}
