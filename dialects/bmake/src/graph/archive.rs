//! Members of archives: `lib.a(one.o two.o)`, and their times in the archive's headers.

use super::{Attributes, NodeId, has_wildcards};
use crate::Make;
use crate::expand::Mode;
use crate::report::Outcome;
use crate::text::{Bytes, Cursor, base_name, fields, has_dollar};
use crate::variables::Scope;
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;
use mamake_core::host::{HostError, Stat, Time};
use mamake_dialect::archive::{DATE, Members, read_members};

/// The archive and the member in a node's name.
pub(super) fn split(name: &[u8]) -> Option<(&[u8], &[u8])> {
    name.strip_suffix(b")")?.rsplit_once_str("(")
}

/// The archives that have been read, each as it was then.
#[derive(Default)]
pub struct Archives(HashMap<Bytes, (Stat, Members)>);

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
            let members = read_members(self.host, &path)?;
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
