//! After any history of edits, failures and crashes, a build leaves the files of a clean build, and one
//! more run does nothing. With the cache that holds too for actions that read what they do not declare.

mod build_file;
#[path = "../common/mod.rs"]
mod common;
mod sources;
mod tree;

use common::for_each_seed;
use fastrand::Rng;
use mamake_core::Dialect;
use std::cell::Cell;
use tree::Tree;

/// Returns how many actions of the last incremental build came from the cache.
fn check_history(rng: &mut Rng, dialect: Dialect, uses_cache: bool) -> usize {
    let mut tree = Tree::new(rng.fork(), dialect, uses_cache);
    for _ in 0..rng.usize(1..25) {
        tree.random_event();
    }
    tree.repair_actions();
    tree.remove_possible_sources();
    let has_plain_times = tree.has_plain_times();
    let hits = tree.build().into_iter().filter(|&is_restored| is_restored).count();
    let (incremental, log) = (tree.files(), tree.log.join("\n"));
    // The records of bmake and GNU make only add to what times make out of date.
    if !matches!(dialect, Dialect::Bmake | Dialect::Gmake) || has_plain_times {
        assert_eq!(tree.build(), [], "a second run had work\n{log}");
        // To nmake, any change of a file's time counts.
        if dialect != Dialect::Nmake {
            tree.copy();
            assert_eq!(tree.build(), [], "a copy had work\n{log}");
        }
    }

    tree.remove_what_is_built();
    tree.uses_cache = false;
    tree.build();
    assert_eq!(incremental, tree.files(), "an incremental build differs from a clean one\n{log}");
    hits
}

macro_rules! histories {
    ($($name:ident: $dialect:ident, $seeds:literal;)*) => {$(
        mod $name {
            use super::{Cell, Dialect, check_history, for_each_seed};

            #[test]
            fn an_incremental_build_equals_a_clean_one() {
                for_each_seed($seeds, |rng| _ = check_history(rng, Dialect::$dialect, false));
            }

            #[test]
            fn so_does_one_with_the_cache_and_undeclared_inputs() {
                let hits = Cell::new(0);
                for_each_seed($seeds, |rng| {
                    hits.set(hits.get() + check_history(rng, Dialect::$dialect, true));
                });
                assert!(hits.get() > 0, "no action came from the cache");
            }
        }
    )*};
}

histories! {
    mam: Mamake, 700;
    original: Original, 100;
    bmake: Bmake, 300;
    gmake: Gmake, 300;
    nmake: Nmake, 300;
}
