//! `.mamake/later`: the files that the directories after this one add to `INSTALLROOT`.

use super::{Cursor, Frames, LogFile};
use crate::host::{Host, HostError};
use alloc::{collections::BTreeSet, vec::Vec};

const LATER: LogFile = LogFile { path: b".mamake/later", title: b"mamake later ", version: 1 };

/// Real paths. What is lost of a damaged list only makes some actions run again.
pub(crate) fn load(host: &mut dyn Host) -> BTreeSet<Vec<u8>> {
    let mut paths = BTreeSet::new();
    LATER.read(host, |mut payload: Cursor<'_>| {
        while !payload.is_empty() {
            paths.insert(payload.bytes()?.into());
        }
        Ok(())
    });
    paths
}

pub(crate) fn save(host: &mut dyn Host, paths: Vec<&Vec<u8>>) -> Result<(), HostError> {
    let mut frames = Frames::for_file(&LATER);
    paths.into_iter().for_each(|path| frames.bytes(path).end_record());
    host.replace(LATER.path, &frames.take())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by hand from `docs/cache-format.md`. Every later release must read it.
    #[test]
    fn the_list_keeps_format_1() {
        let mut frames = Frames::for_file(&LATER);
        frames.bytes(b"/a").end_record();
        let record = b"\x02\0\0\0/a";
        let head =
            [&b"\x06\0\0\0\xf9\xff\xff\xff"[..], &crate::db::key(record).to_le_bytes()].concat();
        assert_eq!(frames.take(), [b"mamake later 1\n", &head[..], record].concat());
    }
}
