//! The times of archive members, as in `lib.a(one.o)`, from the headers in the archive.

use crate::io::Io;
use crate::rules::graph::split_member;
use alloc::format;
use hashbrown::HashMap;
use mamake_core::host::{HostError, Stat, Time};
use mamake_dialect::archive::{DATE, Members, read_members};
use mamake_dialect::text::{Bytes, base_name};

/// The archives that have been read, each with the stat that it had then.
#[derive(Default)]
pub struct Archives(HashMap<Bytes, (Stat, Members)>);

impl Archives {
    /// The archive's path, the member's date and the place of its header.
    fn find_member(&mut self, io: &mut Io<'_>, name: &[u8]) -> Option<(Bytes, i64, u64)> {
        let (archive, member) = split_member(name)?;
        let (path, stat) = (io.files().absolute(archive), io.files().stat(archive)?);
        if self.0.get(&path).is_none_or(|(known, _)| *known != stat) {
            let members = read_members(io.host, &path)?;
            self.0.insert(path.clone(), (stat, members));
        }
        let &(date, offset) = self.0.get(&path)?.1.get(base_name(member))?;
        Some((path, date, offset))
    }

    /// The end of the second that the archive gives, which has no finer times. A date of 0 means none.
    pub fn member_time(&mut self, io: &mut Io<'_>, name: &[u8]) -> Option<Time> {
        self.find_member(io, name)
            .filter(|found| found.1 > 0)
            .map(|found| Time::new(found.1, 999_999_999))
    }

    pub fn touch_member(&mut self, io: &mut Io<'_>, name: &[u8]) -> Result<(), HostError> {
        let (path, _, offset) = self.find_member(io, name).ok_or(HostError::NotFound)?;
        let date = format!("{:<1$}", io.files().seconds_now(), DATE.len());
        io.system()?.overwrite(path, offset + DATE.start as u64, date.into())
    }
}
