//! A Mamfile as text to edit, which is saved again as it was: in its encoding, with its line ends.

use crate::Mode;
use crate::frontend::Context;
use crate::host::{FileId, FileKind, Host, HostError, read};
use crate::report::{Event, Problem};
use crate::text::encoding;
use alloc::vec::Vec;

pub(super) struct Source {
    /// `-` for standard input.
    pub path: Vec<u8>,
    pub text: Vec<u8>,
    /// The bytes of the file.
    pub saved: Vec<u8>,
}

impl Source {
    pub fn read(cx: &mut Context<'_>) -> Result<Self, Problem> {
        let name = &cx.options.file;
        match cx.views.resolve(cx.host, name) {
            _ if name == b"-" => {
                let file = cx.host.open_input();
                Self::of(cx.host, name.clone(), file)
            }
            Some((path, _)) => Self::at(cx.host, &path),
            None => Err(Problem::about(name, HostError::NotFound)),
        }
    }

    pub fn at(host: &mut dyn Host, path: &[u8]) -> Result<Self, Problem> {
        if host.stat(path).is_some_and(|stat| stat.kind != FileKind::File) {
            return Err(Problem::about(path, Problem::NotAFile));
        }
        let file = host.open(path);
        Self::of(host, path.into(), file)
    }

    fn of(
        host: &mut dyn Host,
        path: Vec<u8>,
        file: Result<FileId, HostError>,
    ) -> Result<Self, Problem> {
        let read = || {
            let saved = read::read_bytes(host, file?, Vec::new())?;
            let text = encoding::decode(saved.clone())?;
            if text.contains(&0) { Err(Problem::NulByte) } else { Ok((saved, text)) }
        };
        let (saved, text) = read().map_err(|problem| Problem::about(&path, problem))?;
        Ok(Self { path, text, saved })
    }

    /// The lines without their ends, and the end for new lines.
    pub fn lines(&self) -> (Vec<&[u8]>, &'static [u8]) {
        use bstr::ByteSlice;
        let is_crlf =
            self.text.lines_with_terminator().next().is_some_and(|line| line.ends_with(b"\r\n"));
        (self.text.lines().collect(), if is_crlf { b"\r\n" } else { b"\n" })
    }

    /// `text` in the file's encoding.
    pub fn encode(&self, text: &[u8]) -> Vec<u8> {
        encoding::encode_like(&self.saved, text)
    }

    /// Has the file replaced, unless it is the same or this run only prints. Returns whether it differs.
    pub fn save(&self, cx: &mut Context<'_>, text: &[u8]) -> bool {
        let content = self.encode(text);
        let differs = content != self.saved;
        match cx.options.mode {
            Mode::Print | Mode::PrintOnly => {}
            _ if self.path == b"-" => cx.listener.report(Event::Text(content)),
            _ if differs => cx.listener.report(Event::Rewrite { path: self.path.clone(), content }),
            _ => {}
        }
        differs
    }
}
