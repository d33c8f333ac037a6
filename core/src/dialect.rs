//! Opens the Mamfile, and chooses the language to read it in.

use crate::engine::{Build, Fault, Language};
use crate::host::{FileKind, HostError};
use crate::mam::{self, Input};
use crate::report::{Entry, Problem};
use crate::{Dialect, original};
use alloc::{boxed::Box, format, string::String};

pub(crate) fn open(build: &mut Build<'_>) -> Result<Box<dyn Language>, Fault> {
    let input = open_file(build)?;
    read(build, input)
}

pub(crate) fn read(build: &mut Build<'_>, input: Input) -> Result<Box<dyn Language>, Fault> {
    Ok(match of(build.options.dialect, input.beginning()) {
        Dialect::Mamake => Box::new(mam::Reader::open(build, input)?),
        Dialect::Original => Box::new(original::Reader::open(build, input)?),
        Dialect::Bmake | Dialect::Nmake => {
            return Err(Problem::Remark("that dialect needs its own crate").into());
        }
    })
}

/// The dialect of a file that begins with `text`, unless one is `chosen`.
pub(crate) fn of(chosen: Option<Dialect>, text: &[u8]) -> Dialect {
    chosen.unwrap_or(if original::is_announced_in(text) {
        Dialect::Original
    } else {
        Dialect::Mamake
    })
}

fn advise_on_makefile(build: &mut Build<'_>) -> Option<String> {
    let mut names = ["BSDmakefile", "makefile", "Makefile"].into_iter();
    let name = names.find(|name| build.host.stat(name.as_bytes()).is_some())?;
    (build.options.file == b"Mamfile")
        .then(|| format!("there is a {name}; 'mamake --dialect bmake' builds it as BSD make would, and 'mamake --dialect nmake' as AT&T nmake would"))
}

fn open_file(build: &mut Build<'_>) -> Result<Input, Problem> {
    let name = &build.options.file;
    if name == b"-" {
        return Input::open_standard_input(build);
    }
    match build.views.resolve(build.host, name) {
        Some((_, stat)) if stat.kind == FileKind::Directory => {
            Err(Problem::about(name, Problem::NotAFile))
        }
        Some((path, stat)) => Input::open(build, &path, stat.kind, Entry::Start),
        // Opening it anyway tells "not found" from "permission denied".
        None => Input::open(build, name, FileKind::File, Entry::Start).map_err(|problem| {
            let directory = bstr::BStr::new(&build.options.directory);
            let help =
                format!("looked in {directory}; -C names another directory, -f another file");
            let is_missing = problem.host_error() == Some(&HostError::NotFound);
            problem.advise(is_missing.then(|| advise_on_makefile(build).unwrap_or(help)))
        }),
    }
}
