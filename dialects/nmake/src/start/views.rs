//! Setting the viewpath up from `MAKEPATH` and `VPATH`.

use super::add_to_list;
use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::settings::Setting;
use crate::text::path;
use crate::variables::Origin;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

pub(super) fn set_views(cx: &mut Context) -> Outcome<()> {
    let here = &cx.options.directory;
    let mut views: Vec<Bytes> =
        cx.expand(b"$(MAKEPATH)")?.split_str(":").map(path::canonical).collect();
    let nodes = cx.expand(b"$(VPATH)")?;
    let nodes: Vec<Bytes> = nodes
        .split_str(":")
        .filter(|node| !node.is_empty())
        .map(|node| cx.files.absolute(node))
        .collect();
    let own =
        nodes.iter().enumerate().find_map(|(at, node)| Some((at, path::at_or_below(here, node)?)));
    let (root, offset) = own
        .map_or((cat!["."], &b"."[..]), |(at, offset)| (path::relative(here, &nodes[at]), offset));
    if let Some((at, _)) = own {
        cx.settings.put_default(Setting::StrictView, b"1");
        for lower in nodes[at + 1..].iter().filter(|&lower| *lower != nodes[at]) {
            views.push(path::in_directory(lower, offset));
            cx.files.viewpath.overlays.push((nodes[at].clone(), lower[..].into()));
        }
    }
    cx.variables.force(b"VROOT", &root, Origin::BaseRules);
    cx.variables.force(b"VOFFSET", offset, Origin::BaseRules);
    add_to_list(cx, b".VIEW", b".")?;
    add_to_list(cx, b".SOURCE", b".")?;
    for view in views {
        if cx.files.absolute(&view) != *here
            && !cx.files.viewpath.views.iter().any(|known| **known == *view)
        {
            add_to_list(cx, b".VIEW", &view)?;
            cx.files.viewpath.views.push(view.into());
        }
    }
    Ok(())
}
