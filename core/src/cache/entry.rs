//! One stored run of an action. `docs/cache.md` has the format.

use crate::host::observer::{Printed, Product, Sha, encode};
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
    /// Far more than any system allows. It keeps a forged entry from taking quadratic memory.
    const LONGEST_PATH: usize = 1 << 16;
    let mut path = Vec::new();
    let lengthen = |(shared, rest, item): Shortened<'_, T>| {
        path.truncate(shared);
        path.extend_from_slice(rest);
        (path.len() <= LONGEST_PATH && path.starts_with(b"/")).then(|| (sights.id(&path), item))
    };
    items.into_iter().map(lengthen).collect()
}

impl Entry {
    pub fn encode(
        key: Sha,
        sights: &Sights,
        conduct: &Conduct,
        printed: &Printed,
        is_coloured: bool,
    ) -> Vec<u8> {
        let (facts, products) =
            (shorten(sights, &conduct.facts), shorten(sights, &conduct.products));
        let (output, errors) = (&printed.output, &printed.errors);
        encode(&Stored { key, facts, products, output, errors, is_coloured })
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
