//! Reads whole files, up to a limit and in any of the encodings that people save them in.

use super::{FileId, Host, HostError};
use crate::limits::{self, Limit};
use crate::text::encoding::{BadEncoding, decode};
use alloc::vec::Vec;

const CHUNK: usize = 16 << 10;

/// Why a file could not be read as text.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The host could not open or read the file.
    #[error(transparent)]
    Host(#[from] HostError),
    /// The file is too large.
    #[error(transparent)]
    Limit(#[from] Limit),
    /// The file is in an encoding that cannot be read.
    #[error(transparent)]
    Encoding(#[from] BadEncoding),
}

/// Reads up to `most` more bytes into `buffer`. Returns whether there were any.
pub(crate) fn read_more(
    host: &mut dyn Host,
    file: FileId,
    buffer: &mut Vec<u8>,
    most: usize,
) -> Result<bool, ReadError> {
    let filled = buffer.len();
    buffer.resize(filled + most, 0);
    let count = host.read(file, &mut buffer[filled..]);
    buffer.truncate(filled + *count.as_ref().unwrap_or(&0));
    Ok(count? > 0)
}

/// Reads the rest of a file that began with `start`, closes it, and returns it as plain text.
pub(crate) fn read_rest(
    host: &mut dyn Host,
    file: FileId,
    start: Vec<u8>,
) -> Result<Vec<u8>, ReadError> {
    Ok(decode(read_bytes(host, file, start)?)?)
}

/// Reads the rest of a file that began with `start`, closes it, and returns its bytes.
pub(crate) fn read_bytes(
    host: &mut dyn Host,
    file: FileId,
    mut start: Vec<u8>,
) -> Result<Vec<u8>, ReadError> {
    let mut read_all = || {
        while read_more(host, file, &mut start, CHUNK)? {
            limits::WHOLE_FILE.check(start.len())?;
        }
        Ok::<_, ReadError>(())
    };
    let outcome = read_all();
    host.close(file);
    outcome.map(|()| start)
}

/// Reads a whole file as plain text.
pub(crate) fn read_text(host: &mut dyn Host, path: &[u8]) -> Result<Vec<u8>, ReadError> {
    let file = host.open(path)?;
    read_rest(host, file, Vec::new())
}
