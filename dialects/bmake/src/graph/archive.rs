//! Members of archives: `lib.a(one.o two.o)`, and their times in the archive's headers.

use super::{Attributes, NodeId, has_wildcards};
use crate::Make;
use crate::expand::Mode;
use crate::report::Outcome;
use crate::text::{Bytes, Cursor, base_name, fields, has_dollar, trim_end};
use crate::variables::Scope;
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;
use mamake_core::host::{FileId, Host, HostError, Stat, Time};

const MAGIC: &[u8] = b"!<arch>\n";
const HEADER_LENGTH: usize = 60;
const DATE: core::ops::Range<usize> = 16..28;
const SIZE: core::ops::Range<usize> = 48..58;
/// Of a table of long names, or of one such name.
const LONGEST_NAMES: u64 = 64 << 20;

/// The archive and the member in a node's name.
pub(super) fn split(name: &[u8]) -> Option<(&[u8], &[u8])> {
    name.strip_suffix(b")")?.rsplit_once_str("(")
}

/// For each member: its date, and where its header is.
type Members = HashMap<Bytes, (i64, u64)>;

/// The archives that have been read, each as it was then.
#[derive(Default)]
pub struct Archives(HashMap<Bytes, (Stat, Members)>);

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

impl Make<'_> {
    /// Reads `archive(member ...)` and the blanks after it. `None` if it is malformed.
    pub fn read_archive_members(
        &mut self,
        cursor: &mut Cursor<'_>,
        scope: Scope,
    ) -> Outcome<Option<Vec<NodeId>>> {
        let mut parts = [Bytes::new(), Bytes::new()];
        for (part, end) in parts.iter_mut().zip([b'(', b')']) {
            let start = cursor.at;
            while cursor.peek() != end {
                match cursor.peek() {
                    0 => {
                        self.fail(b"No closing parenthesis in archive specification");
                        return Ok(None);
                    }
                    b'$' => _ = self.evaluate(cursor, scope, Mode::Skip)?,
                    _ => cursor.skip(1),
                }
            }
            let text = cursor.since(start);
            *part = if has_dollar(text) {
                self.expand(text, scope, Mode::Strict)?
            } else {
                text.into()
            };
            cursor.skip(1);
        }
        cursor.skip_space();
        let ([archive, words], mut nodes) = (parts, Vec::new());
        for word in fields(&words) {
            let is_pattern = has_wildcards(word) && !has_dollar(word);
            let members = if is_pattern {
                self.expand_wildcards(word, &self.search_path(None))?
            } else {
                vec![word.into()]
            };
            for member in members {
                let node = self.node(&cat![archive, "(", member, ")"])?;
                self.graph[node].attributes |= Attributes::ARCHIVE;
                nodes.push(node);
            }
        }
        Ok(Some(nodes))
    }

    /// The archive's path, the member's date and the place of its header.
    fn find_member(&mut self, name: &[u8]) -> Option<(Bytes, i64, u64)> {
        let (archive, member) = split(name)?;
        let (path, stat) = (self.absolute(archive), self.stat(archive)?);
        if self.search.archives.0.get(&path).is_none_or(|(known, _)| *known != stat) {
            let (mut members, file) = (Members::new(), self.host.open(&path).ok()?);
            Stream { host: self.host, file, position: 0 }.read_members(&mut members);
            self.host.close(file);
            self.search.archives.0.insert(path.clone(), (stat, members));
        }
        let &(date, offset) = self.search.archives.0.get(&path)?.1.get(base_name(member))?;
        Some((path, date, offset))
    }

    /// The end of the second that the archive gives, which has no finer times. A date of 0 means none.
    pub fn member_time(&mut self, name: &[u8]) -> Option<Time> {
        self.find_member(name)
            .filter(|found| found.1 > 0)
            .map(|found| Time::new(found.1, 999_999_999))
    }

    pub fn touch_member(&mut self, name: &[u8]) -> Result<(), HostError> {
        let (path, _, offset) = self.find_member(name).ok_or(HostError::NotFound)?;
        let date = format!("{:<1$}", self.seconds_now(), DATE.len());
        self.system()?.overwrite(path, offset + DATE.start as u64, date.into())
    }
}
