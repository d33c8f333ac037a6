//! Finds and opens makefiles, and remembers them for messages and for remaking.

use super::lines::Lines;
use super::read_text;
use crate::limits;
use crate::options::DebugFlags;
use crate::report::{Outcome, debug, error_text, fatal_here};
use crate::rules::{FileId, Flags, enter};
use crate::search::directories::is_directory;
use crate::state::Context;
use crate::text::without_dot_slash;
use crate::variables::{Origin, Variable};
use alloc::{format, vec::Vec};
use mamake_core::frontend::{self, ReadError};
use mamake_core::host::HostError;
use mamake_dialect::text::{Bytes, Name, is_absolute};

const STANDARD_INCLUDE_DIRECTORIES: [&[u8]; 3] =
    [b"/usr/local/include", b"/usr/gnu/include", b"/usr/include"];

/// An index into [`Makefiles::texts`].
pub type TextId = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub text: TextId,
    pub line: u32,
}

/// Why a makefile is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// By `-f`, or by its usual name.
    Named,
    /// It has one of the usual names, and none of those exists.
    Usual,
    Included,
    /// By `-include`.
    Optional,
    /// By the variable `MAKEFILES`.
    Preloaded,
}

/// A makefile that was read, or was looked for.
pub struct Makefile {
    pub file: FileId,
    pub role: Role,
    pub included_at: Option<Place>,
    /// Why it could not be read.
    pub error: Option<HostError>,
}

impl Makefile {
    pub fn is_required(&self) -> bool {
        matches!(self.role, Role::Named | Role::Included)
    }
}

pub struct Text {
    pub name: Name,
    /// Whether it is included, and has no recipe and no assignment, like the files that compilers write.
    pub has_only_prerequisites: bool,
}

#[derive(Default)]
pub struct Makefiles {
    pub all: Vec<Makefile>,
    pub texts: Vec<Text>,
    include_directories: Vec<Bytes>,
    pub recipe_prefix: Option<u8>,
    /// Set while the makefiles of `MAKEFILES` are read, which give no default goal.
    pub is_preloading: bool,
    pub(super) depth: usize,
    pub(super) text_read: usize,
}

impl Makefiles {
    pub fn recipe_prefix(&self) -> u8 {
        self.recipe_prefix.unwrap_or(b'\t')
    }

    pub fn name(&self, place: Place) -> &[u8] {
        &self.texts[place.text as usize].name
    }

    pub fn describe(&self, place: Place) -> Bytes {
        cat![self.name(place), ":", place.line]
    }

    /// Notes that there is a recipe or an assignment at `place`.
    pub fn note_content(&mut self, place: Option<Place>) {
        if let Some(place) = place {
            self.texts[place.text as usize].has_only_prerequisites = false;
        }
    }
}

/// Follows the options `-I`, of which `-I-` drops all earlier directories and the standard ones.
pub fn set_include_directories(cx: &mut Context<'_>) {
    let given = &cx.settings.include_directories;
    let mut directories = match given.iter().rposition(|it| it == b"-") {
        Some(reset) => given[reset + 1..].to_vec(),
        None => given.iter().cloned().chain(STANDARD_INCLUDE_DIRECTORIES.map(Vec::from)).collect(),
    };
    directories.retain_mut(|directory| {
        while directory.len() > 1 && directory.pop_if(|last| *last == b'/').is_some() {}
        is_directory(cx, directory)
    });
    cx.variables
        .define(".INCLUDE_DIRS", Variable::simple(directories.join(&b' '), Origin::Default));
    cx.makefiles.include_directories = directories;
}

/// The path at which a makefile is, and its text.
fn open(cx: &mut Context<'_>, name: &[u8], role: Role) -> (Bytes, Result<Bytes, ReadError>) {
    let is_searched = role != Role::Named && !is_absolute(name);
    let directories = cx.makefiles.include_directories.iter().filter(|_| is_searched);
    let others = directories.map(|directory| cat![directory, "/", name]).collect::<Vec<_>>();
    for path in [name.to_vec()].into_iter().chain(others) {
        let located = cx.state.directories.locate(&path);
        match frontend::read_text(cx.host, Some(&located)) {
            Err(ReadError::Host(HostError::NotFound)) => {}
            Err(ReadError::Host(HostError::Other(_))) if cx.host.stat(&located).is_none() => {}
            text => return (path, text),
        }
    }
    (name.into(), Err(HostError::NotFound.into()))
}

/// Gives the reason if the makefile cannot be read, which is no error until it cannot be remade either.
pub fn read_makefile(cx: &mut Context<'_>, name: &[u8], role: Role) -> Outcome<Option<HostError>> {
    debug(cx, DebugFlags::VERBOSE, |_| cat!["Reading makefile '", name, "'..."]);
    let (path, text) = open(cx, name, role);
    let (text, error) = match text {
        Ok(text) => (Some(text), None),
        Err(ReadError::Host(error @ (HostError::NotFound | HostError::Denied))) => {
            (None, Some(error))
        }
        Err(ReadError::Host(error)) => {
            return Err(fatal_here(cx, &cat![path, ": ", error_text(&error)]));
        }
        Err(error) => return Err(fatal_here(cx, &cat![path, ": ", format!("{error}")])),
    };
    let file = enter(cx, &path)?;
    cx.rules[file].flags |= Flags::MENTIONED;
    let included_at = cx.expansion.line;
    cx.makefiles.all.push(Makefile { file, role, included_at, error: error.clone() });
    cx.makefiles.text_read += limits::INCLUDE_OVERHEAD;
    text.map_or(Ok(()), |text| read_named_text(cx, (name, without_dot_slash(&path)), &text, role))
        .map(|()| error)
}

/// Messages call the makefile by the `name` that was asked for, and `MAKEFILE_LIST` has its `path`.
pub fn read_named_text(
    cx: &mut Context<'_>,
    (name, path): (&[u8], &[u8]),
    text: &[u8],
    role: Role,
) -> Outcome {
    let id = cx.variables.intern(b"MAKEFILE_LIST");
    let mut list =
        cx.variables.take_global(id).unwrap_or(Variable::simple(Bytes::new(), Origin::File));
    if list.origin <= Origin::File {
        list.value.extend((!list.value.is_empty()).then_some(b' '));
        list.value.extend_from_slice(path);
    }
    cx.variables.set_global(id, list);
    let first = Place { text: cx.makefiles.texts.len() as TextId, line: 1 };
    let has_only_prerequisites = matches!(role, Role::Included | Role::Optional);
    cx.makefiles.texts.push(Text { name: name.into(), has_only_prerequisites });
    read_text(cx, Lines::of_file(text, first))
}
