//! An append-only file of checksummed frames. `docs/state.md` has the format.

#![allow(missing_docs, reason = "it is public only for our own crates")]
use super::digest::key;
use crate::host::{FileId, Host, HostError};
use alloc::vec::Vec;

/// The length, a check of the length, and the checksum of the payload.
const FRAME_HEAD: usize = 16;
const CHUNK: usize = 64 << 10;
/// A frame with many records is closed at this size, so that a torn one loses little.
const FULL_FRAME: usize = 4 << 10;

/// One of the files in `.mamake`.
pub struct LogFile<'p> {
    pub path: &'p [u8],
    /// The file's first line, up to the version.
    pub title: &'static [u8],
    /// The version that is written, from 1 to 9. Earlier versions are read too.
    pub version: u8,
}

/// How far a log could be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogStatus {
    Absent,
    Whole,
    /// The log ends inside a frame, as after a crash.
    Torn,
    Damaged,
    /// The log has a version that this release does not know.
    Newer,
}

/// A payload that its reader could not make sense of.
pub struct Malformed;

impl LogFile<'_> {
    pub fn header(&self) -> Vec<u8> {
        [self.title, &[b'0' + self.version, b'\n']].concat()
    }

    /// Passes the payload of each frame to `on_payload`, up to the first bad frame.
    pub fn read(
        &self,
        host: &mut dyn Host,
        on_payload: impl FnMut(Cursor<'_>) -> Result<(), Malformed>,
    ) -> LogStatus {
        match host.open(self.path) {
            Ok(file) => {
                let mut window = Window { host, file, bytes: Vec::new(), start: 0, end: 0 };
                let condition =
                    self.read_frames(&mut window, on_payload).unwrap_or(LogStatus::Damaged);
                host.close(file);
                condition
            }
            Err(HostError::NotFound) => LogStatus::Absent,
            Err(_) => LogStatus::Damaged,
        }
    }

    fn read_frames(
        &self,
        window: &mut Window<'_>,
        mut on_payload: impl FnMut(Cursor<'_>) -> Result<(), Malformed>,
    ) -> Result<LogStatus, Malformed> {
        if window.take(self.title.len())? != Some(self.title) {
            return Err(Malformed);
        }
        match window.take(2)? {
            Some([digit @ b'1'..=b'9', b'\n']) if digit - b'0' <= self.version => {}
            Some([b'1'..=b'9', b'0'..=b'9' | b'\n']) => return Ok(LogStatus::Newer),
            _ => return Err(Malformed),
        }
        while let Some(head) = window.take(FRAME_HEAD)? {
            let mut head = Cursor(head);
            let (length, check, checksum) = (head.u32()?, head.u32()?, head.u64()?);
            if check != !length {
                return Err(Malformed);
            }
            match window.take(length as usize)? {
                Some(payload) if key(payload) == checksum => on_payload(Cursor(payload))?,
                Some(_) => return Err(Malformed),
                None => return Ok(LogStatus::Torn),
            }
        }
        Ok(if window.start == window.end { LogStatus::Whole } else { LogStatus::Torn })
    }
}

struct Window<'a> {
    host: &'a mut dyn Host,
    file: FileId,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
}

impl Window<'_> {
    /// The next `count` bytes, or `None` if the file ends first.
    fn take(&mut self, count: usize) -> Result<Option<&[u8]>, Malformed> {
        while self.end - self.start < count {
            self.bytes.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            if self.bytes.len() < self.end + CHUNK / 2 {
                self.bytes.resize(self.end + CHUNK, 0);
            }
            match self.host.read(self.file, &mut self.bytes[self.end..]) {
                Ok(0) => return Ok(None),
                Ok(count) => self.end += count,
                Err(_) => return Err(Malformed),
            }
        }
        self.start += count;
        Ok(Some(&self.bytes[self.start - count..self.start]))
    }
}

/// Reads the fields of a payload.
pub struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (field, rest) = self.0.split_first_chunk().ok_or(Malformed)?;
        self.0 = rest;
        Ok(*field)
    }

    pub fn u8(&mut self) -> Result<u8, Malformed> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64, Malformed> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], Malformed> {
        let length = self.u32()? as usize;
        let (field, rest) = self.0.split_at_checked(length).ok_or(Malformed)?;
        self.0 = rest;
        Ok(field)
    }
}

/// Collects fields into frames.
#[derive(Default)]
pub struct Frames {
    bytes: Vec<u8>,
    /// Where the head of the unfinished frame is.
    open: Option<usize>,
}

impl Frames {
    /// The start of a whole file.
    pub fn for_file(file: &LogFile<'_>) -> Self {
        Self { bytes: file.header(), open: None }
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    fn put(&mut self, field: &[u8]) -> &mut Self {
        if self.open.is_none() {
            self.open = Some(self.bytes.len());
            self.bytes.extend_from_slice(&[0; FRAME_HEAD]);
        }
        self.bytes.extend_from_slice(field);
        self
    }

    pub fn u8(&mut self, field: u8) -> &mut Self {
        self.put(&[field])
    }

    pub fn u32(&mut self, field: u32) -> &mut Self {
        self.put(&field.to_le_bytes())
    }

    pub fn u64(&mut self, field: u64) -> &mut Self {
        self.put(&field.to_le_bytes())
    }

    pub fn bytes(&mut self, field: &[u8]) -> &mut Self {
        self.u32(field.len() as u32).put(field)
    }

    /// Marks the end of a record, where a frame may end.
    pub fn end_record(&mut self) {
        if self.open.is_some_and(|start| self.bytes.len() - start >= FULL_FRAME) {
            self.end_frame();
        }
    }

    pub fn end_frame(&mut self) {
        let Some(start) = self.open.take() else { return };
        let (head, payload) = self.bytes[start..].split_at_mut(FRAME_HEAD);
        let length = payload.len() as u32;
        head[..4].copy_from_slice(&length.to_le_bytes());
        head[4..8].copy_from_slice(&(!length).to_le_bytes());
        head[8..].copy_from_slice(&key(payload).to_le_bytes());
    }

    /// Hands over all that was collected.
    pub fn take(&mut self) -> Vec<u8> {
        self.end_frame();
        core::mem::take(&mut self.bytes)
    }
}

/// The bytes of plain data, as entries and logs store it.
pub(crate) fn encode(value: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("plain data can be encoded")
}
