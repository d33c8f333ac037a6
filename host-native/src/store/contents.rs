//! The contents of stored files. A content that is larger than a disk block is compressed.

use super::layout::{BLOCK, COMPRESSED, CONTENTS, space};
use super::{Cache, Draft, NewRun, mark_used};
use crate::nodes;
use crate::remote::wire::copy_blob;
use mamake_core::host::remote_cache::Blob;
use mamake_core::host::store::Sha;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

/// The build waits while a run is stored, so this is zstd's fastest ordinary level.
const LEVEL: i32 = 1;
/// The most bytes that the header of a zstd frame has.
const LONGEST_HEADER: usize = 18;

pub(super) fn too_large() -> io::Error {
    io::Error::other("an action's outputs take more than half of its size limit")
}

fn damaged() -> io::Error {
    io::Error::other("a stored file is damaged")
}

/// A writer that fails as soon as its file would take more disk space than `room`.
struct Limited<'a> {
    file: &'a File,
    length: u64,
    room: u64,
}

impl Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.length += bytes.len() as u64;
        if space(self.length) > self.room {
            return Err(too_large());
        }
        self.file.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A stored content, open for reading.
struct Content {
    path: PathBuf,
    file: File,
    /// The size when it is not compressed.
    size: u64,
    is_compressed: bool,
}

impl Cache {
    /// Writes a content to `copy`, and marks it as used. After an error, what was written is not the content.
    pub(crate) fn copy_content(&self, digest: Sha, copy: &mut dyn Write) -> io::Result<()> {
        let Content { path, mut file, size, is_compressed } = self.open_content(digest)?;
        let blob = Blob { digest, size };
        let outcome = match is_compressed {
            true => copy_blob(blob, &mut zstd::Decoder::new(file)?, copy),
            false => copy_blob(blob, &mut file, copy),
        };
        // An error of the system, such as a full disk, says nothing about the content.
        outcome.map_err(|error| if error.raw_os_error().is_some() { error } else { damaged() })?;
        mark_used(&path);
        Ok(())
    }

    pub(crate) fn blob_of(&self, digest: Sha) -> io::Result<Blob> {
        self.open_content(digest).map(|content| Blob { digest, size: content.size })
    }

    /// Whether the cache has this content, undamaged.
    pub(crate) fn has(&self, blob: Blob) -> bool {
        self.copy_content(blob.digest, &mut io::sink()).is_ok()
    }

    /// Stores the next bytes of `source`, if they are `blob`, as a part of `run`.
    pub(crate) fn receive(
        &self,
        blob: Blob,
        source: &mut dyn Read,
        run: &mut NewRun,
    ) -> io::Result<()> {
        self.publish(self.draft_content(blob, source, u64::MAX)?, run)
    }

    /// Fails with `InvalidData` unless the next bytes of `source` are `blob`.
    pub(super) fn draft_content(
        &self,
        blob: Blob,
        source: &mut dyn Read,
        room: u64,
    ) -> io::Result<Draft> {
        let (draft, place) = (self.create_draft()?, self.place(CONTENTS, blob.digest));
        let mut file = Limited { file: draft.as_file(), length: 0, room };
        if blob.size <= BLOCK {
            copy_blob(blob, source, &mut file)?;
            return Draft::new(draft, place);
        }
        let mut encoder = zstd::Encoder::new(file, LEVEL)?;
        // This puts the size into the frame's header.
        encoder.set_pledged_src_size(Some(blob.size))?;
        copy_blob(blob, source, &mut encoder)?;
        encoder.finish()?;
        Draft::new(draft, place.with_extension(COMPRESSED))
    }

    /// The compressed form comes first, since that is what replaces a large plain file that is damaged.
    fn open_content(&self, digest: Sha) -> io::Result<Content> {
        let plain = self.place(CONTENTS, digest);
        let path = plain.with_extension(COMPRESSED);
        let Ok((file, _)) = nodes::open_regular(&path) else {
            let (file, info) = nodes::open_regular(&plain)?;
            return Ok(Content { path: plain, file, size: info.size, is_compressed: false });
        };
        let mut header = [0; LONGEST_HEADER];
        let length = file.read_at(&mut header, 0)?;
        let size = zstd::zstd_safe::get_frame_content_size(&header[..length]);
        Ok(Content {
            path,
            file,
            size: size.ok().flatten().ok_or_else(damaged)?,
            is_compressed: true,
        })
    }
}
