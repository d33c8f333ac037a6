//! The headers of an archive of `ar`.

use crate::text::{Bytes, Cursor, trim_end};
use alloc::vec;
use core::ops::Range;
use hashbrown::HashMap;
use mamake_core::host::{FileId, Host};

const MAGIC: &[u8] = b"!<arch>\n";
const HEADER_LENGTH: usize = 60;
pub const DATE: Range<usize> = 16..28;
const SIZE: Range<usize> = 48..58;
/// Of a table of long names, or of one such name.
const LONGEST_NAMES: u64 = 64 << 20;

/// For each member: its date, and where its header is.
pub type Members = HashMap<Bytes, (i64, u64)>;

/// `None` if the file cannot be opened.
pub fn read_members(host: &mut dyn Host, path: &[u8]) -> Option<Members> {
    let (mut members, file) = (Members::new(), host.open(path).ok()?);
    Stream { host, file, position: 0 }.read_members(&mut members);
    host.close(file);
    Some(members)
}

struct Stream<'h> {
    host: &'h mut dyn Host,
    file: FileId,
    position: u64,
}

impl Stream<'_> {
    fn read(&mut self, length: usize) -> Option<Bytes> {
        let (mut bytes, mut filled) = (vec![0; length], 0);
        while filled < length {
            filled +=
                self.host.read(self.file, &mut bytes[filled..]).ok().filter(|&count| count > 0)?;
        }
        self.position += length as u64;
        Some(bytes)
    }

    /// Reads to the end, or to the first thing that makes no sense. Names may be in GNU's form or BSD's.
    fn read_members(&mut self, members: &mut Members) -> Option<()> {
        self.read(MAGIC.len()).filter(|magic| magic == MAGIC)?;
        let number = |field: &[u8]| {
            Cursor::new(field).take_integer(10).and_then(|it| u64::try_from(it).ok())
        };
        let mut long_names = Bytes::new();
        loop {
            let (start, header) =
                (self.position, self.read(HEADER_LENGTH).filter(|it| it.ends_with(b"`\n"))?);
            let size = number(&header[SIZE])?;
            let name = match trim_end(&header[..DATE.start]) {
                b"//" => {
                    long_names = self.read(size.min(LONGEST_NAMES) as usize)?;
                    Bytes::new()
                }
                [b'#', b'1', b'/', length @ ..] => self
                    .read(number(length)?.min(LONGEST_NAMES) as usize)?
                    .split(|&byte| byte == 0)
                    .next()?
                    .into(),
                [b'/', offset @ ..] => {
                    let rest = number(offset).and_then(|offset| long_names.get(offset as usize..));
                    rest.unwrap_or_default().split(|byte| b"/\n".contains(byte)).next()?.into()
                }
                name => name.strip_suffix(b"/").unwrap_or(name).into(),
            };
            members.insert(name, (number(&header[DATE]).unwrap_or(0) as i64, start));
            let end = start + HEADER_LENGTH as u64 + size.next_multiple_of(2);
            while self.position < end {
                self.read((end - self.position).min(1 << 16) as usize)?;
            }
        }
    }
}
