//! The operating system's errors and stats as WIT values.

use crate::wit::{paths, types};
use cap_std::fs::{FileTypeExt, Metadata, MetadataExt};
use mamake_core::host::Time;
use std::io::{self, ErrorKind};

impl From<io::Error> for types::Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::NotFound => Self::NotFound,
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::Full,
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Self::Denied,
            _ => {
                let text = error.to_string();
                Self::Other(text.split(" (os error").next().unwrap_or_default().to_lowercase())
            }
        }
    }
}

impl From<&Metadata> for paths::Stat {
    fn from(metadata: &Metadata) -> Self {
        let kind = match metadata.file_type() {
            kind if kind.is_file() => paths::Kind::File,
            kind if kind.is_dir() => paths::Kind::Directory,
            kind if kind.is_char_device() || kind.is_block_device() => paths::Kind::Device,
            _ => paths::Kind::Pipe,
        };
        Self {
            kind,
            size: metadata.len(),
            modified: Time::new(metadata.mtime(), metadata.mtime_nsec() as u32).0,
            changed: Time::new(metadata.ctime(), metadata.ctime_nsec() as u32).0,
        }
    }
}
