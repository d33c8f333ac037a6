//! One file, a line at a time. Only a window of a plain file is in memory, however large it is.

use crate::frontend::Context;
use crate::host::{FileId, FileKind, Host, read};
use crate::limits;
use crate::report::{EnteredBy, Place, Problem, SourceFrameId};
use crate::text::{encoding, path};
use alloc::vec::Vec;

const FIRST_CHUNK: usize = 8 << 10;
const CHUNK: usize = 64 << 10;

/// A point between two lines, to come back to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bookmark {
    offset: usize,
    line: u32,
}

pub(crate) struct Input {
    /// The file, or the present pass through the innermost loop in it.
    pub context: SourceFrameId,
    /// `None` once all of it has been read.
    file: Option<FileId>,
    window: Vec<u8>,
    next: Bookmark,
    /// Where the line last returned starts and ends.
    current: (Bookmark, usize),
    /// The number of bookmarks in use. While there are any, the window only grows.
    pins: usize,
    /// Whether the present line has a `{`, and so may need expanding. It is found along with the line's end.
    pub has_brace: bool,
}

impl Input {
    pub fn open(
        cx: &mut Context<'_>,
        path: &[u8],
        kind: FileKind,
        entry: EnteredBy,
    ) -> Result<Self, Problem> {
        let replaced = cx.analysis.as_ref().and_then(|analysis| {
            analysis.replaced_files.get(&path::resolve(&cx.options.directory, path)).cloned()
        });
        if let Some(text) = replaced {
            return Ok(Self::in_memory(cx, path, text, entry));
        }
        let file = cx.host.open(path).map_err(|error| Problem::about(path, error))?;
        Self::start(cx, file, path, kind, entry)
    }

    pub fn open_standard_input(cx: &mut Context<'_>) -> Result<Self, Problem> {
        let file = cx.host.open_input().map_err(|error| Problem::about(b"-", error))?;
        Self::start(cx, file, b"/dev/stdin", FileKind::Pipe, EnteredBy::Start)
    }

    /// Reads `text` as if it were the Mamfile at `path`.
    pub fn of_text(cx: &mut Context<'_>, path: &[u8], text: &[u8]) -> Self {
        Self::in_memory(cx, path, text.into(), EnteredBy::Start)
    }

    fn in_memory(cx: &mut Context<'_>, path: &[u8], text: Vec<u8>, entry: EnteredBy) -> Self {
        let context = cx.sources.enter_file(path, entry);
        cx.sources.remember_text(context, text.clone());
        let (next, current) = Default::default();
        Self { context, file: None, window: text, next, current, pins: 0, has_brace: false }
    }

    /// The first few thousand bytes, until a line is read.
    pub fn beginning(&self) -> &[u8] {
        &self.window
    }

    fn start(
        cx: &mut Context<'_>,
        file: FileId,
        path: &[u8],
        kind: FileKind,
        entry: EnteredBy,
    ) -> Result<Self, Problem> {
        let context = cx.sources.enter_file(path, entry);
        let (next, current) = Default::default();
        let mut input = Self {
            context,
            file: Some(file),
            window: Vec::new(),
            next,
            current,
            pins: 0,
            has_brace: false,
        };
        input.begin(cx, file, kind).map_err(|problem| {
            input.close(cx.host);
            Problem::about(path, problem)
        })?;
        Ok(input)
    }

    fn begin(&mut self, cx: &mut Context<'_>, file: FileId, kind: FileKind) -> Result<(), Problem> {
        while self.window.len() < FIRST_CHUNK
            && read::read_more(cx.host, file, &mut self.window, FIRST_CHUNK)?
        {}
        if kind != FileKind::File
            || self.window.len() < FIRST_CHUNK
            || !encoding::is_plain(&self.window)
        {
            self.file = None;
            self.window = read::read_rest(cx.host, file, core::mem::take(&mut self.window))?;
        }
        if kind != FileKind::File {
            cx.sources.remember_text(self.context, self.window.clone());
        }
        Ok(())
    }

    pub fn close(&mut self, host: &mut dyn Host) {
        if let Some(file) = self.file.take() {
            host.close(file);
        }
    }

    /// The place of the line last returned.
    pub fn place(&self) -> Place {
        Place { context: self.context, line: self.next.line }
    }

    /// The line that [`Self::advance`] moved to, without its line end.
    pub fn line(&self) -> &[u8] {
        let mut line = &self.window[self.current.0.offset..self.current.1];
        while let [rest @ .., b'\r'] = line {
            line = rest;
        }
        line
    }

    /// Moves to the next line. Returns whether there is one.
    pub fn advance(&mut self, host: &mut dyn Host) -> Result<bool, Problem> {
        let mut searched = 0;
        self.has_brace = false;
        let length = loop {
            let rest = &self.window[self.next.offset..];
            let available = rest.len();
            let found = match self.has_brace {
                true => memchr::memchr2(b'\n', 0, &rest[searched..]),
                false => memchr::memchr3(b'\n', 0, b'{', &rest[searched..]),
            };
            match found.map(|index| searched + index) {
                Some(end) if rest[end] == b'\n' => break end,
                Some(brace) if rest[brace] == b'{' => {
                    (self.has_brace, searched) = (true, brace + 1);
                    continue;
                }
                Some(_) => return Err(self.at_next_line(Problem::NulByte)),
                None => searched = available,
            }
            limits::LINE.check(available).map_err(|limit| self.at_next_line(limit.into()))?;
            if !self.refill(host)? {
                if available == 0 {
                    return Ok(false);
                }
                break available;
            }
        };
        let end = self.next.offset + length;
        self.current = (self.next, end);
        self.next.offset = (end + 1).min(self.window.len());
        self.next.line = self.next.line.saturating_add(1);
        Ok(true)
    }

    /// Makes the present line the next one again.
    pub fn step_back(&mut self) {
        self.next = self.current.0;
    }

    /// Marks the point after the present line, until [`Self::unpin`].
    pub fn pin(&mut self) -> Bookmark {
        self.pins += 1;
        self.next
    }

    /// Goes back to a pinned point, and returns the number of lines and bytes in between.
    pub fn rewind(&mut self, to: Bookmark) -> (usize, usize) {
        let from = core::mem::replace(&mut self.next, to);
        ((from.line - to.line) as usize, from.offset - to.offset)
    }

    pub fn unpin(&mut self) {
        self.pins -= 1;
    }

    fn at_next_line(&mut self, problem: Problem) -> Problem {
        self.next.line = self.next.line.saturating_add(1);
        problem
    }

    fn refill(&mut self, host: &mut dyn Host) -> Result<bool, Problem> {
        let Some(file) = self.file else {
            return Ok(false);
        };
        if self.pins == 0 {
            self.window.drain(..core::mem::take(&mut self.next.offset));
        }
        let has_more = read::read_more(host, file, &mut self.window, CHUNK)?;
        if !has_more {
            self.close(host);
        }
        Ok(has_more)
    }
}
