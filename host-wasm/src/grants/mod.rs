//! The file system as the engine sees it: the grants, and the paths that lead to them.
//!
//! Each access goes through the cap-std handle of a grant, which no path can leave. To let a link or
//! `..` lead from one grant to another, we follow the path ourselves and pick the handle afterwards.

mod stat;
mod walk;

pub use walk::LastLink;

use crate::{Access, Error};
use cap_std::{ambient_authority, fs::Dir};
use rustix::io::Errno;
use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use walk::{Entry, as_path, beneath, split, walk};

struct Grant {
    /// The path as it was given.
    name: PathBuf,
    /// The path with its symbolic links resolved.
    real: Vec<u8>,
    access: Access,
    is_directory: bool,
    /// The granted directory, or the one that holds the granted file.
    handle: Dir,
}

impl Grant {
    /// An absolute path made relative to `handle`. `None` if the path is outside this grant.
    fn relative<'a>(&self, path: &'a [u8]) -> Option<&'a Path> {
        if self.is_directory {
            beneath(&self.real, path)
        } else {
            (self.real == path).then(|| as_path(split(path).1))
        }
    }
}

/// A directory for WASI to open.
pub struct Preopen<'a> {
    /// The path that the engine knows it by.
    pub name: &'a str,
    /// Its path in this process.
    pub location: PathBuf,
    pub access: Access,
}

pub struct Grants {
    root: PathBuf,
    /// The outermost first.
    grants: Vec<Grant>,
    /// The directories and links that lead to the grants. A path may pass through them, but not end there.
    ancestors: HashMap<Vec<u8>, Entry>,
    /// The real path of the build directory.
    directory: Vec<u8>,
}

impl Grants {
    pub fn open(root: &Path, list: &[(PathBuf, Access)], directory: &[u8]) -> Result<Self, Error> {
        let refused = |path: &Path, cause| Error::Grant { path: path.into(), cause };
        let top = Dir::open_ambient_dir(root, ambient_authority());
        let top = top.map_err(|cause| refused(root, cause))?;
        let mut this = Self {
            root: root.into(),
            grants: Vec::new(),
            ancestors: HashMap::new(),
            directory: Vec::new(),
        };
        for (path, access) in list {
            this.add(&top, path, *access).map_err(|cause| refused(path, cause))?;
        }
        this.grants.sort_by(|a, b| (&a.real, Reverse(a.access)).cmp(&(&b.real, Reverse(b.access))));
        this.grants.dedup_by(|later, earlier| later.real == earlier.real);

        this.directory = this
            .resolve(directory, LastLink::Target)
            .ok()
            .filter(|_| directory.starts_with(b"/"))
            .filter(|_| this.metadata(directory).is_ok_and(|metadata| metadata.is_dir()))
            .ok_or_else(|| Error::Directory(as_path(directory).into()))?;
        Ok(this)
    }

    fn add(&mut self, top: &Dir, name: &Path, access: Access) -> io::Result<()> {
        if !name.is_absolute() {
            return Err(io::Error::new(ErrorKind::InvalidInput, "the path is not absolute"));
        }
        let from_top = |real: &[u8]| Path::new(".").join(beneath(b"", real).unwrap_or(name));
        let real = walk(b"", name.as_os_str().as_bytes(), LastLink::Target, |real| {
            if let Some(entry) = self.ancestors.get(real) {
                return Ok(entry.clone());
            }
            let entry = Entry::read(top, &from_top(real))?;
            self.ancestors.insert(real.into(), entry.clone());
            Ok(entry)
        })?;
        let is_directory = top.metadata(from_top(&real))?.is_dir();
        let handle = top.open_dir(from_top(if is_directory { &real } else { split(&real).0 }))?;
        self.grants.push(Grant { name: name.into(), real, access, is_directory, handle });
        Ok(())
    }

    /// The granted directories that WASI can name. WASI has no nested grants, so a directory with
    /// anything read-only inside is preopened read-only.
    pub fn preopens(&self) -> impl Iterator<Item = Preopen<'_>> {
        self.grants.iter().filter(|grant| grant.is_directory).filter_map(|grant| {
            let inside = self.grants.iter().filter(|other| grant.relative(&other.real).is_some());
            Some(Preopen {
                name: grant.name.to_str()?,
                location: self.root.join(beneath(b"", &grant.real)?),
                access: inside.map(|other| other.access).min()?,
            })
        })
    }

    /// Makes a request that changes nothing, following every link.
    pub fn read<T>(
        &self,
        path: &[u8],
        request: impl Fn(&Dir, &Path) -> io::Result<T>,
    ) -> io::Result<T> {
        // Most paths never leave the directory they start in, and the kernel follows those at once.
        let absolute = match path.first() {
            None => return Err(Errno::NOENT.into()),
            Some(b'/') => path.into(),
            Some(_) => [&self.directory, path].join(&b'/'),
        };
        let mut directories = self.grants.iter().filter(|grant| grant.is_directory);
        match directories.find_map(|grant| Some(request(&grant.handle, grant.relative(&absolute)?)))
        {
            Some(Err(error)) if error.kind() == ErrorKind::PermissionDenied => {}
            Some(result) => return result,
            None => {}
        }
        let real = self.resolve(path, LastLink::Target)?;
        let (handle, path) = self.locate(&real).ok_or(Errno::NOENT)?;
        request(handle, path)
    }

    /// A handle and a path from it to `path`, whose last link is not followed.
    pub fn entry(&self, path: &[u8]) -> io::Result<(&Dir, PathBuf)> {
        let real = self.resolve(path, LastLink::Itself)?;
        let (handle, path) = self.locate(&real).ok_or(Errno::NOENT)?;
        Ok((handle, path.into()))
    }

    /// A handle and a path from it to `path`, if the engine may change what is there.
    pub fn writable(&self, path: &[u8], last_link: LastLink) -> io::Result<(&Dir, PathBuf)> {
        let real = self.resolve(path, last_link)?;
        let (handle, path) = self.locate(&real).ok_or(Errno::ACCESS)?;
        match self.grants.iter().rfind(|grant| grant.relative(&real).is_some()) {
            Some(Grant { access: Access::Write, .. }) => Ok((handle, path.into())),
            _ => Err(Errno::ROFS.into()),
        }
    }

    fn resolve(&self, path: &[u8], last_link: LastLink) -> io::Result<Vec<u8>> {
        walk(&self.directory, path, last_link, |real| match self.locate(real) {
            Some((handle, path)) => Entry::read(handle, path),
            None => Ok(self.ancestors.get(real).ok_or(Errno::NOENT)?.clone()),
        })
    }

    /// A handle and a path from it to a real path. This uses the outermost grant, whose handle stays valid
    /// when an action replaces the directory of an inner grant.
    fn locate<'a>(&self, real: &'a [u8]) -> Option<(&Dir, &'a Path)> {
        self.grants.iter().find_map(|grant| Some((&grant.handle, grant.relative(real)?)))
    }
}
