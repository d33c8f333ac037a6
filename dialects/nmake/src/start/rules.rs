//! Choosing and loading the base rules.

use super::add_to_list;
use crate::context::{Context, Reentry};
use crate::read::{find_makefile, include_makefile};
use crate::report::Outcome;
use crate::rules;
use crate::settings::Setting;
use crate::text::path;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

/// `stated` is the operand of the makefile's `rules` statement, if it has one.
pub(super) fn load_rules(cx: &mut Context, stated: Option<Bytes>) -> Outcome<()> {
    let search = cx.expand(b"$(MAKERULESPATH)")?;
    add_to_list(cx, b".SOURCE.mk", b".")?;
    for directory in search.split_str(":").filter(|it| !it.is_empty()) {
        if cx.files.is_directory(directory) {
            add_to_list(cx, b".SOURCE.mk", directory)?;
            add_to_list(cx, b".SOURCE.mk.INTERNAL", directory)?;
        }
    }
    let name = stated.map_or_else(|| cx.expand(b"$(MAKERULES)"), Ok)?;
    if name.is_empty() || cx.settings.is_on(Setting::Base) {
        return Ok(());
    }
    let (directory, base, _) = path::split(&name);
    cx.reader.rules = base.to_ascii_lowercase();
    let capitalised =
        cat![base[..base.len().min(1)].to_ascii_uppercase(), base[base.len().min(1)..]];
    let files =
        [".mk", ".mo"].iter().flat_map(|suffix| [cat![base, suffix], cat![capitalised, suffix]]);
    let mut candidates: Vec<Bytes> =
        files.map(|file| path::in_directory(directory.unwrap_or(b"."), &file)).collect();
    // The original rules are often on the path by chance. They are used only if they are asked for.
    let is_default = name == b"makerules";
    if is_default {
        let variable: &[u8] = if cx.variables.is_default(b"MAKERULESPATH") {
            b"$(LOCALRULESPATH)"
        } else {
            b"$(MAKERULESPATH)"
        };
        let chosen = cx.expand(variable)?;
        let directories = chosen.split_str(":").filter(|it| !it.is_empty());
        candidates = directories.map(|it| cx.files.absolute(&cat![it, "/Makerules.mk"])).collect();
    }
    for candidate in candidates {
        if let Some(file) = find_makefile(cx, &candidate)? {
            cx.variables.set(b"MAKELIB", &cx.files.absolute(path::directory(&file)));
            return include_makefile(cx, &file, false).map(drop);
        }
    }
    if !is_default {
        return Err(cx.report().fail(&cat![name, ": cannot read base rules"]));
    }
    cx.reader.has_built_in_rules = true;
    include_makefile(cx, rules::MAIN, false).map(drop)
}
