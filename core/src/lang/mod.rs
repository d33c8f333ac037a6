//! The languages in this crate: MAM, the original MAM, and `-r`, whose steps are nested builds.
//!
//! Each is an ordinary [`Frontend`]. This file opens the Mamfile and chooses among them.

mod directories;
pub(crate) mod mam;
mod original;
mod recurse;

pub(crate) use directories::{DirectoryContext, analyse_directories, for_each_directory};

use crate::Dialect;
use crate::frontend::{Context, Frontend};
use crate::host::{FileKind, HostError};
use crate::report::{EnteredBy, Fault, Problem};
use alloc::{boxed::Box, format, string::String};
use mam::Input;

pub(crate) fn open_for_build(cx: &mut Context<'_>) -> Result<Box<dyn Frontend>, Fault> {
    match &cx.options.recurse {
        Some(pattern) => Ok(Box::new(recurse::Directories::find(pattern, cx)?)),
        None => open(cx),
    }
}

pub(crate) fn open(cx: &mut Context<'_>) -> Result<Box<dyn Frontend>, Fault> {
    let input = open_file(cx)?;
    read(cx, input)
}

pub(crate) fn read(cx: &mut Context<'_>, input: Input) -> Result<Box<dyn Frontend>, Fault> {
    Ok(match dialect_of(cx.options.dialect, input.beginning()) {
        Dialect::Mamake => Box::new(mam::Reader::open(cx, input)?),
        Dialect::Original => Box::new(original::Reader::open(cx, input)?),
        _ => {
            return Err(Problem::Remark("that dialect needs its own crate").into());
        }
    })
}

/// The dialect of a file that begins with `text`, unless one is `chosen`.
pub(crate) fn dialect_of(chosen: Option<Dialect>, text: &[u8]) -> Dialect {
    chosen.unwrap_or(if original::is_announced_in(text) {
        Dialect::Original
    } else {
        Dialect::Mamake
    })
}

fn advise_on_makefile(cx: &mut Context<'_>) -> Option<String> {
    let mut names = ["BSDmakefile", "makefile", "Makefile"].into_iter();
    let name = names.find(|name| cx.host.stat(name.as_bytes()).is_some())?;
    (cx.options.file == b"Mamfile")
        .then(|| format!("there is a {name}; 'mamake --dialect bmake' builds it as BSD make would, and gmake and nmake are the other dialects"))
}

fn open_file(cx: &mut Context<'_>) -> Result<Input, Problem> {
    let name = &cx.options.file;
    if name == b"-" {
        return Input::open_standard_input(cx);
    }
    match cx.views.resolve(cx.host, name) {
        Some((_, stat)) if stat.kind == FileKind::Directory => {
            Err(Problem::about(name, Problem::NotAFile))
        }
        Some((path, stat)) => Input::open(cx, &path, stat.kind, EnteredBy::Start),
        // Opening it anyway tells "not found" from "permission denied".
        None => Input::open(cx, name, FileKind::File, EnteredBy::Start).map_err(|problem| {
            let directory = bstr::BStr::new(&cx.options.directory);
            let help =
                format!("looked in {directory}; -C names another directory, -f another file");
            let is_missing = problem.host_error() == Some(&HostError::NotFound);
            problem.advise(is_missing.then(|| advise_on_makefile(cx).unwrap_or(help)))
        }),
    }
}
