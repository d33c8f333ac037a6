//! Finding the user's makefiles, and converting one that is in another language.

use crate::context::{Context, Reentry};
use crate::read::{find_makefile, read_makefile_text, source_name};
use crate::report::Outcome;
use crate::settings::Setting;
use crate::shell::output_of;
use crate::text::{path, quote, unquote, words};
use alloc::vec;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::frontend::key;
use mamake_dialect::text::Bytes;

pub(super) struct Makefile {
    pub name: Bytes,
    pub text: Bytes,
}

pub(super) enum Found {
    Makefiles(Vec<Makefile>),
    /// A file that a command of `MAKECONVERT` turns into a makefile.
    Foreign {
        name: Bytes,
        command: Bytes,
    },
    /// With the message that says so.
    Nothing(Bytes),
}

impl Found {
    pub fn first_name(&self) -> &[u8] {
        match self {
            Self::Makefiles(all) => &all[0].name,
            Self::Foreign { name, .. } => name,
            Self::Nothing(_) => b"/dev/null",
        }
    }

    /// The state has to be open, since it keeps the result of a conversion.
    pub fn into_makefiles(self, cx: &mut Context) -> Outcome<Vec<Makefile>> {
        Ok(match self {
            Self::Makefiles(all) => all,
            Self::Foreign { name, command } => {
                vec![Makefile { text: convert(cx, &name, &command)?, name }]
            }
            Self::Nothing(_) => Vec::new(),
        })
    }
}

/// Runs the command, unless it and the file are the same as last time.
fn convert(cx: &mut Context, name: &[u8], command: &[u8]) -> Outcome<Bytes> {
    let inputs =
        cat![key(&cat![command, 0_u8, cx.files.read_to_scan(cx.report(), name)?]) as i64, b'\n'];
    let kept = cx.state.value(b".CONVERTED.");
    if let Some(text) =
        kept.strip_prefix(&inputs[..]).filter(|_| !cx.settings.is_on(Setting::Reread))
    {
        return Ok(text.into());
    }
    let text = output_of(cx, command, true)?;
    cx.state.change(b".CONVERTED.").value = Some(cat![inputs, text].into());
    Ok(text)
}

fn named_makefile(cx: &mut Context, name: Bytes) -> Outcome<Makefile> {
    if matches!(&name[..], b"-" | b"/dev/null") {
        return Ok(Makefile { name: cat!["/dev/null"], text: Bytes::new() });
    }
    let name = source_name(cx, &name)?;
    let path = find_makefile(cx, &name)?.unwrap_or_else(|| name.clone());
    Ok(Makefile { name, text: read_makefile_text(cx, &path)? })
}

pub(super) fn find_makefiles(cx: &mut Context) -> Outcome<Found> {
    let named = cx.settings.list(Setting::File);
    if !named.is_empty() {
        return named
            .into_iter()
            .map(|name| named_makefile(cx, name))
            .collect::<Outcome<_>>()
            .map(Found::Makefiles);
    }
    let conversions = cx.variables.raw(b"MAKECONVERT");
    let (mut tried, mut pairs) = (Vec::new(), words(&conversions));
    while let (Some(names), Some(command)) = (pairs.next(), pairs.next()) {
        for name in cx.expand(names)?.split_str(":") {
            if cx.system.stat(name).is_some() {
                let command = cx.expand(&unquote(command).replace("$(>)", quote(name)))?;
                return Ok(Found::Foreign { name: name.into(), command });
            }
            tried.push(name.to_vec());
        }
    }
    let names = cx.expand(b"$(MAKEFILES)")?;
    for view in cx.files.viewpath.in_views(b".") {
        for name in names.split_str(":") {
            let path = path::in_directory(&view, name);
            if cx.system.stat(&path).is_some() && !cx.files.is_directory(&path) {
                let text = read_makefile_text(cx, &path)?;
                return Ok(Found::Makefiles(vec![Makefile { name: name.into(), text }]));
            }
        }
    }
    tried.extend(names.split_str(":").map(Bytes::from));
    Ok(Found::Nothing(cat!["a makefile must be specified when ", tried.join(&b','), " omitted"]))
}
