//! Stamps: hashes that tell whether a file is still the same.
//!
//! Size and times settle that nearly always. The content is read only when they changed, or when the
//! file was so new that an edit could follow within one tick of the clock. So such an edit is not
//! lost, nor is one that puts the old time back, and yet a copied tree keeps its stamps.

use super::State;
use super::digest::{Digest, fingerprint, key};
use super::records::FileRecord;
use crate::host::{FileKind, Host, HostError, Metadata, Stat, Symlink, Time, has_settled};
use xxhash_rust::xxh3::Xxh3Default;

/// The stamp of a file that is not there.
pub(crate) const ABSENT: u64 = 0;
/// The stamp of something whose time and content mean nothing: a device, or a generated directory.
const PRESENT: u64 = 1;

pub(crate) const LARGEST_TO_READ: u64 = 1 << 30;
const BUFFER: usize = 64 << 10;

pub(crate) fn of_target(
    state: &mut State,
    host: &mut dyn Host,
    key: u64,
    path: &[u8],
    file: Metadata,
) -> u64 {
    match file.stat {
        // A directory's time changes with every file that is put there.
        Some(Stat { kind: FileKind::Directory, .. }) => PRESENT,
        _ => of_file(state, host, key, path, file),
    }
}

/// The stamp of the file at `path`, which records know by `key`.
pub(crate) fn of_file(
    state: &mut State,
    host: &mut dyn Host,
    key: u64,
    path: &[u8],
    file: Metadata,
) -> u64 {
    let stat = match file.stat {
        None => return ABSENT,
        Some(Stat { kind: FileKind::Pipe | FileKind::Device, .. }) => return PRESENT,
        Some(stat) => stat,
    };
    // 0 stands for a file that is too new to trust.
    let fingerprint = fingerprint(stat.modified, stat.changed, stat.size, file.inode) | 1;
    let known = state.records.files.get(&key).copied();
    if let Some(known) = known.filter(|known| known.fingerprint == fingerprint) {
        return known.stamp();
    }
    // The clock is read first: an edit after the tick that is over by then shows in the times.
    let is_settled = has_settled(stat.changed, host.now());
    // What cannot be read is known by its size and times alone.
    let content = content_hash(state, host, path, stat).unwrap_or_else(|| {
        let times = Digest::EMPTY.with(stat.modified.0 as u64).with(stat.changed.0 as u64);
        times.with(stat.size).finish() | 1
    });
    let modified = known
        .filter(|known| known.content == content && is_rounded(known.modified, stat.modified))
        .map_or(stat.modified, |known| known.modified);
    let fingerprint = if is_settled { fingerprint } else { 0 };
    state.last_stamped = Some((key, file));
    let record = FileRecord { fingerprint, modified, content };
    if known != Some(record) {
        state.records.files.insert(key, record);
        state.records.logged += 1;
        record.write(key, &mut state.unwritten);
    }
    record.stamp()
}

pub(crate) fn content_hash(
    state: &mut State,
    host: &mut dyn Host,
    path: &[u8],
    stat: Stat,
) -> Option<u64> {
    if stat.kind == FileKind::Directory || stat.size == 0 {
        return Some(key(b""));
    }
    if stat.size > LARGEST_TO_READ {
        return None;
    }
    state.buffer.resize(BUFFER, 0);
    let file = host.open(path).ok()?;
    let mut hash_all = || {
        let (mut hasher, mut length) = (Xxh3Default::new(), 0);
        while length < stat.size {
            match host.read(file, &mut state.buffer)? {
                0 => break,
                count => {
                    hasher.update(&state.buffer[..count]);
                    length += count as u64;
                }
            }
        }
        Ok::<_, HostError>(hasher.digest())
    };
    let content = hash_all().ok();
    host.close(file);
    content
}

/// The stamp of a symbolic link that an action has made. It does not depend on the file behind it.
pub(crate) fn of_link(link: &Symlink) -> u64 {
    Digest::of_name(&link.text).with(PRESENT).finish()
}

/// Whether `present` is `original` as an archive or another file system would keep it.
fn is_rounded(original: Time, present: Time) -> bool {
    let units = [1, 100, 1000, Time::MILLISECOND, Time::SECOND, 2 * Time::SECOND];
    let error = original.0.abs_diff(present.0);
    units.into_iter().any(|unit| present.0 % unit == 0 && error < unit as u64)
}
