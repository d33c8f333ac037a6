//! The viewpath: the trees that lie under the current one, and supply the files that it lacks.

use crate::text::path;
use alloc::vec;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, Name};

#[derive(Default)]
pub struct Viewpath {
    /// The directories that lie under the current one, the nearest first.
    pub views: Vec<Name>,
    /// Pairs of an absolute directory and one that lies under it, for absolute names.
    pub overlays: Vec<(Bytes, Name)>,
}

impl Viewpath {
    /// The name that a path in the view of this depth has in the top view.
    pub fn in_top_view(&self, name: &[u8], view: usize) -> Bytes {
        match view.checked_sub(1).and_then(|index| self.views.get(index)) {
            Some(lower) if path::is_absolute(lower) == path::is_absolute(name) => {
                path::relative(lower, name)
            }
            _ => name.into(),
        }
    }

    /// The path of a canonical name in each view, from the top.
    pub fn in_views(&self, name: &[u8]) -> Vec<Bytes> {
        let mut all = vec![name.to_vec()];
        if path::is_absolute(name) {
            all.extend(self.overlays.iter().filter_map(|(top, lower)| {
                path::at_or_below(name, top).map(|rest| path::in_directory(lower, rest))
            }));
        } else {
            all.extend(self.views.iter().map(|view| path::in_directory(view, name)));
        }
        all
    }
}
