//! The full log of a build that `bin/package` runs under the status line.
//!
//! The script passes our output through `tee -a`, to the screen and to `make.out`. The screen is to have
//! little and the file all, so each run appends the classic log to the file itself.

use mamake_core::frontend::xtrace;
use mamake_core::{Event, Log};
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

/// The clock that stamps files may be this far behind the one that we read, or round down by this much.
const CLOCK_TOLERANCE: Duration = Duration::from_secs(2);

pub struct ScriptLog {
    file: File,
    log: Log,
}

impl ScriptLog {
    /// The log that the script has begun since the time `since`, in milliseconds, if there is one.
    pub fn find(since: u64, log: Log) -> Option<Self> {
        let directory = Path::new(&std::env::var_os("INSTALLROOT")?).join("lib/package/gen");
        let logs = fs::read_dir(directory).ok()?.flatten().map(|entry| entry.path());
        let logs = logs.filter(|path| path.extension().is_some_and(|suffix| suffix == "out"));
        let dated = logs.filter_map(|path| {
            let file = path.metadata().ok().filter(fs::Metadata::is_file)?;
            Some((file.modified().ok()?, path))
        });
        let (modified, path) = dated.max()?;
        let is_new = modified + CLOCK_TOLERANCE >= UNIX_EPOCH + Duration::from_millis(since);
        Some(Self { file: is_new.then(|| File::options().append(true).open(path).ok())??, log })
    }

    pub fn on_event(&mut self, event: &Event) {
        let mut text = Vec::new();
        self.log.show(event, &mut |_, piece| text.extend(piece));
        self.write(&text);
    }

    /// A failure to write is the script's to report, whose `tee` meets it too.
    pub fn write(&mut self, text: &[u8]) {
        if !text.is_empty() {
            let _ = self.file.write_all(&plain(text));
        }
    }
}

/// `text` as it would be with no terminal: without colours, links or the mark of an xtrace.
pub fn plain(text: &[u8]) -> Vec<u8> {
    const ESCAPE: u8 = 0x1b;
    const BELL: u8 = 7;
    let text = xtrace::unmark(text);
    let mut pieces = text.split(|&byte| byte == ESCAPE);
    let mut kept = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        let end = match piece {
            [b'[', rest @ ..] => {
                rest.iter().position(|byte| (0x40..0x7f).contains(byte)).map(|at| at + 2)
            }
            [b']', ..] => {
                Some(piece.iter().position(|&byte| byte == BELL).map_or(piece.len(), |at| at + 1))
            }
            [b'\\', ..] => Some(1),
            _ => None,
        };
        kept.extend_from_slice(&piece[end.unwrap_or(0)..]);
    }
    kept
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_log_gets_no_escape_sequences() {
        let text =
            "+\x1f cc x.c\n\x1b[01m\x1b[Kx.c:1:\x1b[m \x1b]8;;http://x\x07-Wall\x1b]8;;\x1b\\\n";
        assert_eq!(super::plain(text.as_bytes()), b"+ cc x.c\nx.c:1: -Wall\n");
    }
}
