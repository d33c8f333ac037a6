//! Naming a file the way WASI wants it: by a preopened directory and a path beneath it.

use alloc::{string::String, vec::Vec};
use core::cmp::Reverse;
use wasip2::filesystem::preopens;
use wasip2::filesystem::types::{Descriptor, ErrorCode};

pub struct Preopens {
    build_directory: Vec<u8>,
    /// The innermost first. Each path ends with a slash.
    directories: Vec<(Descriptor, String)>,
}

impl Preopens {
    pub fn new(build_directory: &[u8]) -> Self {
        let mut directories = preopens::get_directories();
        for (_, path) in directories.iter_mut().filter(|(_, path)| !path.ends_with('/')) {
            path.push('/');
        }
        directories.sort_unstable_by_key(|(_, path)| Reverse(path.len()));
        Self { build_directory: build_directory.into(), directories }
    }

    /// Makes a WASI request for `path`. `None` if WASI cannot name the file or fails in any way, and the
    /// caller must then ask the `paths` import. WASI's errors are not final, because it refuses a link to
    /// another grant just as it refuses a link that leaves the grants.
    pub fn attempt<T>(
        &self,
        path: &[u8],
        request: impl FnOnce(&Descriptor, &str) -> Result<T, ErrorCode>,
    ) -> Option<T> {
        let absolute = match path.first()? {
            b'/' => path.into(),
            _ => [self.build_directory.strip_suffix(b"/").unwrap_or(&self.build_directory), path]
                .join(&b'/'),
        };
        let absolute = String::from_utf8(absolute).ok()?;
        let (directory, beneath) = self.directories.iter().find_map(|(directory, prefix)| {
            Some((directory, absolute.strip_prefix(prefix.as_str())?))
        })?;
        request(directory, beneath).ok()
    }
}
