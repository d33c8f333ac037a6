//! `VPATH`: the directories through which the build directory sees its sources.

use crate::host::{FileKind, Host, Metadata, Stat, Symlink, Time};
use crate::report::Problem;
use crate::text::path;
use alloc::vec::Vec;

/// Where a file turned up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Found {
    /// There has been no stat yet.
    Unknown,
    Nowhere,
    /// In this view, where 0 is the build directory itself.
    In(u16),
    /// The same, but with `.exe` after its name.
    AsProgramIn(u16),
}

impl Found {
    pub const HERE: Self = Self::In(0);
}

#[derive(Default)]
pub(crate) struct Views {
    /// The build directory's counterpart in each view but the first.
    directories: Vec<Vec<u8>>,
    /// The root of each of those views.
    roots: Vec<Vec<u8>>,
    /// The root of the first view, as the build directory's path spells it.
    top: Vec<u8>,
}

impl Views {
    pub fn new(host: &mut dyn Host, vpath: &[u8], directory: &[u8]) -> Result<Self, Problem> {
        let mut roots = vpath.split(|&byte| byte == b':').filter(|root| !root.is_empty());
        let Some(first) = roots.next() else {
            return Ok(Self::default());
        };
        if host.stat(first).is_none() {
            return Err(Problem::NoTopView(first.into()));
        }
        let slashes = memchr::memrchr_iter(b'/', directory);
        let end = core::iter::once(directory.len())
            .chain(slashes)
            .find(|&end| host.same_file(first, &directory[..end.max(1)]))
            .ok_or_else(|| Problem::OutsideTopView(first.into()))?;
        let inner = directory.get(end + 1..).filter(|inner| !inner.is_empty()).unwrap_or(b".");
        let roots: Vec<Vec<u8>> = roots.take(u16::MAX.into()).map(Vec::from).collect();
        let directories = roots.iter().map(|root| path::join(root, inner)).collect();
        Ok(Self { directories, roots, top: directory[..end].into() })
    }

    /// The build directory's counterparts among the sources.
    pub fn directories(&self) -> &[Vec<u8>] {
        &self.directories
    }

    /// The path of `name` in `view`, if that view can show it.
    fn path_in(&self, view: u16, name: &[u8]) -> Option<Vec<u8>> {
        let Some(index) = usize::from(view).checked_sub(1) else {
            return Some(name.into());
        };
        if path::is_absolute(name) {
            path::below(name, &self.top).map(|inner| path::join(&self.roots[index], inner))
        } else {
            Some(path::join(&self.directories[index], name))
        }
    }

    /// The path at which `name` was found, unless that is just `name`.
    pub fn path(&self, name: &[u8], found: Found) -> Option<Vec<u8>> {
        match found {
            Found::Unknown | Found::Nowhere | Found::HERE => None,
            Found::In(view) => self.path_in(view, name),
            Found::AsProgramIn(view) => Some([&self.path_in(view, name)?[..], b".exe"].concat()),
        }
    }

    /// Looks for a source in every view. `here` is the stat of `name` itself.
    pub fn find(&self, host: &mut dyn Host, name: &[u8], here: Metadata) -> FoundFile {
        self.search(host, name, here, self.directories.len() as u16)
    }

    /// Looks for a generated file, which counts only in the build directory.
    pub fn find_target(&self, host: &mut dyn Host, name: &[u8], here: Metadata) -> FoundFile {
        if here.is_link { FoundFile::here(here) } else { self.search(host, name, here, 0) }
    }

    /// The path of a file to read, wherever the views show it.
    pub fn resolve(&self, host: &mut dyn Host, name: &[u8]) -> Option<(Vec<u8>, Stat)> {
        let here = host.metadata(name);
        let FoundFile { found, file } = self.find(host, name, here);
        Some((self.path(name, found).unwrap_or_else(|| name.into()), file.stat?))
    }

    fn search(&self, host: &mut dyn Host, name: &[u8], here: Metadata, last: u16) -> FoundFile {
        if here.stat.is_some() {
            return FoundFile::here(here);
        }
        // Exact names first: they are by far the likeliest.
        let exact = (1..=last).map(Found::In);
        for found in exact.chain((0..=last).map(Found::AsProgramIn)) {
            let file = self.path(name, found).map(|path| host.metadata(&path));
            if let Some(file) = file.filter(|file| file.stat.is_some()) {
                return FoundFile { found, file };
            }
        }
        FoundFile::here(Metadata::default())
    }
}

/// The result of looking for a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FoundFile {
    pub found: Found,
    pub file: Metadata,
}

impl FoundFile {
    /// For a file that counts only in the build directory. A dangling link is found there too.
    pub fn here(file: Metadata) -> Self {
        let exists = file.stat.is_some() || file.is_link;
        Self { found: if exists { Found::HERE } else { Found::Nowhere }, file }
    }
}

/// The stat of a rule's file, which exists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub file: Metadata,
    pub link: Option<Symlink>,
}

impl Target {
    /// `file` is the result of a stat of the target of the rule `name`.
    pub fn of(host: &mut dyn Host, name: &[u8], file: Metadata) -> Option<Self> {
        let link = file.is_link.then(|| host.read_link(name)).flatten();
        (file.stat.is_some() || link.is_some()).then_some(Self { file, link })
    }

    pub fn at(host: &mut dyn Host, name: &[u8]) -> Option<Self> {
        let file = host.metadata(name);
        Self::of(host, name, file)
    }

    /// A link is as new as the newer of itself and its file, so that neither outdates it.
    pub fn modified(&self) -> Time {
        let times =
            [self.file.stat.map(|it| it.modified), self.link.as_ref().map(|it| it.modified)];
        times.into_iter().flatten().max().unwrap_or_default()
    }

    pub fn is_directory(&self) -> bool {
        self.link.is_none() && self.file.stat.is_some_and(|it| it.kind == FileKind::Directory)
    }
}
