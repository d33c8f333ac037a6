//! Which make this program is, by the name that it was called by.
//!
//! A make's own names are in [`MAKES`]. The plain name `make` belongs to none of them, and takes its
//! meaning from the links that it leads through, or else from the make that it runs beneath. That is found
//! among the processes and not in the environment, which `env -i` clears and makefiles can print. Failing
//! both, it is the system's usual make, unless there is a Mamfile.

use super::guess::usual_make;
use super::{directory_of, has_mamfile, is_chosen_by_file};
use crate::arguments::values_of;
use mamake_dialects::{MAKES, Make};
use mamake_host_native::{Ancestor, ancestors};
use std::env;
use std::ffi::{OsStr, OsString};
use std::iter::successors;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub const PLAIN_NAME: &str = "make";
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// The make that `program` stands for. `None` if the arguments and the files have to decide.
pub fn make_called(program: &OsStr, arguments: &[OsString]) -> Option<&'static Make> {
    if !has_name_among(program, &[PLAIN_NAME]) {
        return make_named(program);
    }
    if dialect_option(arguments).is_some() {
        return None;
    }
    make_linked(program, Path::new(""), env::var_os("PATH").as_deref())
        .or_else(enclosing_make)
        .or_else(|| {
            let has_own_file =
                MAKES.iter().any(|make| is_chosen_by_file(make, arguments) && !make.is_plain_make);
            let names_mamfile =
                values_of(arguments, "-f", "--file").any(|it| has_name_among(it, &["Mamfile"]));
            usual_make().filter(|_| {
                !has_own_file && !names_mamfile && !has_mamfile(&directory_of(arguments))
            })
        })
}

pub fn has_name_among(path: &OsStr, names: &[&str]) -> bool {
    Path::new(path).file_name().is_some_and(|name| names.iter().any(|known| name == *known))
}

/// The words that may be options of mamake.
pub fn options(arguments: &[OsString]) -> impl Iterator<Item = &OsString> {
    arguments.iter().take_while(|word| *word != "--" && *word != "--wrap")
}

/// The value of `--dialect`.
pub fn dialect_option(arguments: &[OsString]) -> Option<&[u8]> {
    options(arguments).enumerate().find_map(|(at, word)| match word.as_bytes() {
        b"--dialect" => arguments.get(at + 1).map(|name| name.as_bytes()),
        word => word.strip_prefix(b"--dialect="),
    })
}

fn make_named(path: &OsStr) -> Option<&'static Make> {
    MAKES.iter().find(|make| has_name_among(path, make.program_names))
}

/// The first make whose name is on the chain of links from `program`, for a caller in `directory`.
fn make_linked(
    program: &OsStr,
    directory: &Path,
    search_path: Option<&OsStr>,
) -> Option<&'static Make> {
    let is_program = |path: &PathBuf| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    let start = match program.as_bytes().contains(&b'/') {
        true => directory.join(program),
        false => env::split_paths(search_path?)
            .map(|entry| directory.join(entry).join(program))
            .find(is_program)?,
    };
    successors(Some(start), |link| Some(link.parent()?.join(link.read_link().ok()?)))
        .take(MAX_LINKS)
        .find_map(|path| make_named(path.as_os_str()))
}

/// The nearest make around this run, if `make` in its commands means that make.
fn enclosing_make() -> Option<&'static Make> {
    for ancestor in ancestors() {
        let Some((program, arguments)) = ancestor.arguments.split_first() else { continue };
        let is_plain = has_name_among(program, &[PLAIN_NAME]);
        let make = match dialect_option(arguments) {
            _ if !is_plain && !has_name_among(program, &["mamake"]) => match make_named(program) {
                None => continue,
                make => make,
            },
            Some(name) => MAKES.iter().find(|make| name == make.name.as_bytes()),
            None if is_plain => match make_linked_for(&ancestor, program) {
                None => continue,
                make => make,
            },
            None => None,
        };
        return make.filter(|make| make.is_plain_make);
    }
    None
}

fn make_linked_for(ancestor: &Ancestor, program: &OsStr) -> Option<&'static Make> {
    let directory = ancestor.initial_variable("PWD").unwrap_or_default();
    make_linked(program, directory.as_ref(), ancestor.initial_variable("PATH").as_deref())
}
