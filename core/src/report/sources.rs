//! Remembers where each line came from, cheaply, and turns a problem there into a diagnostic.
//!
//! The text of a regular file is not kept: it is read again if a diagnostic needs a line of it.

use super::{Diagnostic, Event, Excerpt, Listener, Location, Problem, Severity};
use crate::host::{Host, read};
use crate::text::{is_space, trim_end, trim_start};
use alloc::{format, rc::Rc, string::String, string::ToString, vec::Vec};
use bstr::{BString, ByteSlice};
use hashbrown::HashMap;

/// The most bytes of a line to show on each side of the mark, and under it.
const EXCERPT_WIDTH: usize = 80;
/// The most characters of a message to show at its start, and at its end.
const MESSAGE_WIDTH: usize = 400;
/// The most links of a chain to show at its start, and at its end.
const CHAIN_LENGTH: usize = 6;

/// A file, or one pass through a loop in it, and the way there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourceFrameId(u32);

/// A line in a context. The default is no place at all.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub context: SourceFrameId,
    pub line: u32,
}

/// How a context was entered.
pub(crate) enum EnteredBy {
    Start,
    /// By this command, which reads another file.
    Include(Place, &'static str),
    /// By a `loop`, with its variable and the present word.
    Loop(Place, Rc<[u8]>, Rc<[u8]>),
}

struct SourceFrame {
    file: usize,
    entry: EnteredBy,
}

struct File {
    path: Rc<[u8]>,
    lines: Option<Lines>,
}

struct Lines {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Lines {
    fn new(text: Vec<u8>) -> Self {
        let ends = memchr::memchr_iter(b'\n', &text).chain([text.len()]).collect();
        Self { text, ends }
    }

    fn get(&self, line: u32) -> Option<&[u8]> {
        let index = (line as usize).checked_sub(1)?;
        let end = *self.ends.get(index)?;
        Some(&self.text[index.checked_sub(1).map_or(0, |before| self.ends[before] + 1)..end])
    }
}

#[derive(Default)]
pub(crate) struct Sources {
    files: Vec<File>,
    by_path: HashMap<Rc<[u8]>, usize>,
    contexts: Vec<SourceFrame>,
    /// The newest context that a stored [`Place`] refers to.
    kept: SourceFrameId,
}

impl Sources {
    pub fn enter_file(&mut self, path: &[u8], entry: EnteredBy) -> SourceFrameId {
        let file = self.by_path.get(path).copied().unwrap_or_else(|| {
            let path: Rc<[u8]> = path.into();
            self.by_path.insert(path.clone(), self.files.len());
            self.files.push(File { path, lines: None });
            self.files.len() - 1
        });
        self.push(SourceFrame { file, entry })
    }

    pub fn enter_loop(&mut self, at: Place, variable: Rc<[u8]>, word: Rc<[u8]>) -> SourceFrameId {
        let file = self.context(at.context).file;
        self.push(SourceFrame { file, entry: EnteredBy::Loop(at, variable, word) })
    }

    /// Keeps the text of a file that cannot be read again.
    pub fn remember_text(&mut self, context: SourceFrameId, text: Vec<u8>) {
        let file = self.context(context).file;
        self.files[file].lines = Some(Lines::new(text));
    }

    /// Makes `place` valid for good. Otherwise it is valid until its context is left.
    pub fn keep(&mut self, place: Place) -> Place {
        self.kept = self.kept.max(place.context);
        place
    }

    pub fn leave(&mut self, context: SourceFrameId) {
        if context > self.kept {
            self.contexts.truncate(context.0 as usize);
        }
    }

    /// Whether `place` is in the Mamfile itself, and not in a file that it includes.
    pub fn is_in_first_file(&self, place: Place) -> bool {
        self.context(place.context).file == 0
    }

    /// The paths of all the files, the Mamfile's first.
    pub fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.files.iter().map(|file| &*file.path)
    }

    pub fn path(&self, context: SourceFrameId) -> &[u8] {
        &self.files[self.context(context).file].path
    }

    pub fn diagnose(
        &mut self,
        host: &mut dyn Host,
        severity: Severity,
        place: Place,
        problem: &Problem,
    ) -> Diagnostic {
        let mut diagnostic = without_place(severity, problem);
        if place.line > 0 {
            diagnostic.location = Some(self.location(place));
            diagnostic.chain = self.chain(place.context);
            diagnostic.excerpt =
                self.line(host, place).and_then(|line| excerpt(line, problem.subject()));
        }
        diagnostic
    }

    fn push(&mut self, context: SourceFrame) -> SourceFrameId {
        self.contexts.push(context);
        SourceFrameId(self.contexts.len() as u32 - 1)
    }

    fn context(&self, id: SourceFrameId) -> &SourceFrame {
        &self.contexts[id.0 as usize]
    }

    fn location(&self, place: Place) -> Location {
        Location { file: self.path(place.context).into(), line: place.line }
    }

    fn line(&mut self, host: &mut dyn Host, place: Place) -> Option<&[u8]> {
        let index = self.context(place.context).file;
        let File { path, lines } = &mut self.files[index];
        let read = || Lines::new(read::read_text(host, path).unwrap_or_default());
        lines.get_or_insert_with(read).get(place.line)
    }

    fn chain(&self, mut context: SourceFrameId) -> Vec<(String, Location)> {
        let mut chain = Vec::new();
        loop {
            let (how, at) = match &self.context(context).entry {
                EnteredBy::Start => break,
                EnteredBy::Include(at, command) => (format!("included by '{command}'"), at),
                EnteredBy::Loop(at, variable, word) => {
                    let how = format!("in the loop with {}={}", variable.as_bstr(), word.as_bstr());
                    (abridge(how), at)
                }
            };
            chain.push((how, self.location(*at)));
            context = at.context;
        }
        let skipped = chain.len().saturating_sub(2 * CHAIN_LENGTH);
        if skipped > 0 {
            chain.drain(CHAIN_LENGTH..CHAIN_LENGTH + skipped);
            chain[CHAIN_LENGTH].0.insert_str(0, &format!("and, after {skipped} more, "));
        }
        chain
    }
}

/// Reports a problem that has no place in a file and fails nothing.
pub(crate) fn notify(listener: &mut dyn Listener, severity: Severity, problem: &Problem) {
    listener.report(Event::Diagnostic(without_place(severity, problem)));
}

fn without_place(severity: Severity, problem: &Problem) -> Diagnostic {
    Diagnostic {
        severity,
        message: abridge(problem.to_string()),
        location: None,
        excerpt: None,
        chain: Vec::new(),
        help: problem.help().map(String::from),
        rendered: None,
    }
}

fn abridge(message: String) -> String {
    if message.len() <= 2 * MESSAGE_WIDTH {
        return message;
    }
    let head = &message[..message.floor_char_boundary(MESSAGE_WIDTH)];
    format!("{head}...{}", &message[message.ceil_char_boundary(message.len() - MESSAGE_WIDTH)..])
}

/// Marks `subject` in `line`, or the whole line if an expansion hides the subject.
fn excerpt(line: &[u8], subject: Option<&[u8]>) -> Option<Excerpt> {
    let line = trim_end(line);
    let text = trim_start(line);
    if text.is_empty() {
        return None;
    }
    let (start, length) = subject
        .filter(|subject| !subject.is_empty())
        .and_then(|subject| Some((find_whole(text, subject)?, subject.len())))
        .unwrap_or((0, text.len()));
    let (before, rest) = text.split_at(start);
    let (marked, after) = rest.split_at(length.min(EXCERPT_WIDTH));
    let show = |part: &[u8]| part.to_str_lossy().into_owned();
    let cut = |is_cut: bool| if is_cut { "..." } else { "" };
    let hidden = before.len().saturating_sub(EXCERPT_WIDTH);
    let shown = after.len().min(EXCERPT_WIDTH);
    Some(Excerpt {
        column: (line.len() - text.len() + start + 1) as u32,
        before: format!("{}{}", cut(hidden > 0), BString::from(&before[hidden..])),
        marked: show(marked),
        after: show(&after[..shown]) + cut(shown < after.len()),
    })
}

/// Finds `subject` where it is no part of a longer word, by preference as a variable's name.
fn find_whole(text: &[u8], subject: &[u8]) -> Option<usize> {
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|b| is_space(*b) || b"{}?|@+-".contains(b));
    let before = |start: usize| text[..start].last();
    text.find_iter(subject)
        .filter(|&start| is_edge(before(start)) && is_edge(text.get(start + subject.len())))
        .min_by_key(|&start| before(start) != Some(&b'{'))
}
