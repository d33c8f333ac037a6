//! The viewpath: the trees that lie under this one, by `MAKEPATH` and `VPATH`.

use crate::prelude::*;
use crate::text::path;
use crate::variables::Origin;

impl Make<'_, '_> {
    pub(super) fn set_views(&mut self) -> Outcome<()> {
        let here = &self.options.directory;
        let mut views: Vec<Bytes> =
            self.expand(b"$(MAKEPATH)")?.split_str(":").map(path::canonical).collect();
        let nodes = self.expand(b"$(VPATH)")?;
        let nodes: Vec<Bytes> = nodes
            .split_str(":")
            .filter(|node| !node.is_empty())
            .map(|node| self.absolute(node))
            .collect();
        let own = nodes
            .iter()
            .enumerate()
            .find_map(|(at, node)| Some((at, path::at_or_below(here, node)?)));
        let (root, offset) = own.map_or((cat!["."], &b"."[..]), |(at, offset)| {
            (path::relative(here, &nodes[at]), offset)
        });
        if let Some((at, _)) = own {
            for lower in nodes[at + 1..].iter().filter(|&lower| *lower != nodes[at]) {
                views.push(path::in_directory(lower, offset));
                self.world.overlays.push((nodes[at].clone(), lower[..].into()));
            }
        }
        self.variables.force(b"VROOT", &root, Origin::BaseRules);
        self.variables.force(b"VOFFSET", offset, Origin::BaseRules);
        self.note(b".VIEW", b".")?;
        self.note(b".SOURCE", b".")?;
        for view in views {
            if self.absolute(&view) != *here
                && !self.world.views.iter().any(|known| **known == *view)
            {
                self.note(b".VIEW", &view)?;
                self.world.views.push(view.into());
            }
        }
        Ok(())
    }
}
