//! Expanded text that remembers which variables it came from, so that an export can write references again.
//!
//! A front end evaluates its build files as always. So whatever a modifier or a conditional has made of a
//! value is in the text, and a reference marks only a place where the whole value stands unchanged.

mod expansion;

pub use expansion::{Language, Part, ValueLog, expand};

use crate::text::{is_space, path, shell};
use crate::{Format, Options, Task};
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// The variables that say where a build installs, or where its tree is.
pub const ROOTS: [&str; 5] = ["INSTALLROOT", "PACKAGEROOT", "PREFIX", "prefix", "DESTDIR"];

/// The variable for nmake's name of the machine's type.
pub const HOST_TYPE: &[u8] = b"mam_cc_HOSTTYPE";

const TOOLS: [&str; 15] = [
    "AR", "AS", "CC", "CPP", "CXX", "F77", "FC", "INSTALL", "LD", "LEX", "NM", "OBJC", "RANLIB",
    "STRIP", "YACC",
];

/// Whether the task needs the [`References`] of each step.
pub fn keeps_references(options: &Options) -> bool {
    matches!(options.task, Some(Task::Export(Format::Portable | Format::Oldmake | Format::Nmake)))
}

pub(crate) fn is_root(name: &[u8]) -> bool {
    ROOTS.iter().any(|it| it.as_bytes() == name)
}

pub(crate) fn is_tool(name: &[u8]) -> bool {
    TOOLS.iter().any(|it| it.as_bytes() == name)
}

/// Whether the variable is a list of options, in which white space only separates.
pub fn is_flags(name: &[u8]) -> bool {
    ["FLAGS", "LIBS", "LDADD", "OPTS"].iter().any(|it| name.ends_with(it.as_bytes()))
}

/// Whether [`Template::push_edited`] is to look for the variable's value. That of `RMFLAGS` or the like is
/// too common to be told from other text.
fn is_parameter(name: &[u8]) -> bool {
    let is_of_compiler = |tool: &[u8]| is_tool(tool) || matches!(tool, b"C" | b"CCLD" | b"F");
    let is_build_flags = name.strip_suffix(b"FLAGS").map_or(is_flags(name), is_of_compiler);
    shell::is_variable_name(name)
        && (is_tool(name) || is_build_flags || is_root(name) || name.ends_with(b"DIR"))
}

/// What a front end knows of the variables behind one step.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct References {
    /// The action's commands, in order. The script may have other text around them.
    pub commands: Vec<Template>,
    pub name: Option<Template>,
    /// The values of those [`ROOTS`] that are defined, and that of [`HOST_TYPE`].
    pub roots: Vec<(Vec<u8>, Vec<u8>)>,
    /// The assignments by which this make gives a nested one its own variables, as in nmake's `$(=)`.
    pub passed_on: Vec<u8>,
    /// The values that outer makes have given this one, each as that make has spelt it.
    pub pinned: Vec<(Vec<u8>, Template)>,
    /// Whether the action of the step's only prerequisite writes this file too.
    pub is_joint_output: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Template {
    pub text: Vec<u8>,
    /// From left to right, each before those inside it.
    pub(crate) references: Vec<Reference>,
}

/// A part of a [`Template`] that is the value of a variable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Reference {
    pub name: Vec<u8>,
    pub start: usize,
    pub end: usize,
    /// How many of the next references are inside this one.
    pub inner: usize,
}

impl Reference {
    fn moved(&self, offset: usize) -> Self {
        Self { start: self.start + offset, end: self.end + offset, ..self.clone() }
    }
}

impl From<Vec<u8>> for Template {
    fn from(text: Vec<u8>) -> Self {
        Self { text, references: Vec::new() }
    }
}

impl Template {
    pub fn has_references(&self) -> bool {
        !self.references.is_empty()
    }

    pub fn push(&mut self, other: &Self) {
        let offset = self.text.len();
        self.references.extend(other.references.iter().map(|it| it.moved(offset)));
        self.text.extend_from_slice(&other.text);
    }

    /// Appends the value of a variable. Only a name that a shell would take gives a reference.
    pub fn push_value(&mut self, name: &[u8], value: &Self) {
        // After `X := ${X} more`, the first value is the one that a user would replace.
        if shell::is_variable_name(name) && value.references.iter().all(|it| it.name != name) {
            let (start, inner) = (self.text.len(), value.references.len());
            let end = start + value.text.len();
            self.references.push(Reference { name: name.into(), start, end, inner });
        }
        self.push(value);
    }

    /// Takes out the references to variables that a build file has set for this text alone, and those around
    /// them. `spelling` knows such a variable, and may know which references its value was made of.
    pub fn pin<'s>(&mut self, spelling: impl Fn(&[u8]) -> Option<&'s Self>) {
        let (old, mut next) = (core::mem::take(&mut self.references), 0);
        while let Some(reference) = old.get(next) {
            next += 1;
            let Reference { name, start, end, inner } = reference;
            match spelling(name) {
                Some(value) if value.has_references() && value.text == self.text[*start..*end] => {
                    self.references.extend(value.references.iter().map(|it| it.moved(*start)));
                    next += inner;
                }
                Some(_) => {}
                None if old[next..].iter().take(*inner).any(|it| spelling(&it.name).is_some()) => {}
                None => self.references.push(reference.clone()),
            }
        }
    }

    /// The same for values whose own references are in the text already.
    pub fn pin_names(&mut self, is_pinned: impl Fn(&[u8]) -> bool) {
        let unknown = Self::default();
        self.pin(|name| is_pinned(name).then_some(&unknown));
    }

    /// Appends the result of a modifier or a function. `read` has the variables that were read for it, as
    /// [`Self::push_value`] gives them. Those whose values have come through whole are references again.
    fn push_edited(&mut self, text: &[u8], read: &[Self]) {
        let is_staging =
            |it: &&Self| it.text.is_empty() && it.references.iter().any(|it| it.name == b"DESTDIR");
        let (staging, mut at) = (read.iter().find(is_staging), 0);
        while at < text.len() {
            let starts_word = text[..at].last().is_none_or(|&it| ends_word(it));
            let fits = |value: &&Self| {
                let (words, is_path) = (value.text.trim_ascii(), path::is_absolute(&value.text));
                let after = text[at..].strip_prefix(words).filter(|_| !words.is_empty());
                let is_end = |&it: &u8| ends_word(it) || (is_path && it == b'/');
                after.is_some_and(|after| after.first().is_none_or(is_end))
            };
            let found = read.iter().filter(|_| starts_word).filter(fits);
            let Some(value) = found.rev().max_by_key(|it| it.text.trim_ascii().len()) else {
                self.text.push(text[at]);
                at += 1;
                continue;
            };
            staging.iter().filter(|_| path::is_absolute(&value.text)).for_each(|it| self.push(it));
            at += value.text.trim_ascii().len();
            self.push(value);
        }
    }

    /// The part from `start` to `end`, with the references that lie within it.
    pub fn slice(&self, start: usize, end: usize) -> Self {
        let first = self.references.partition_point(|it| it.start < start);
        let near = &self.references[first..];
        let near = &near[..near.partition_point(|it| it.start <= end)];
        let moved = near.iter().filter(|it| it.end <= end).map(|it| Reference {
            start: it.start - start,
            end: it.end - start,
            ..it.clone()
        });
        Self { text: self.text[start..end].into(), references: moved.collect() }
    }

    /// The words, where a reference keeps all of its own together. An empty reference is a word too.
    pub(crate) fn words(&self) -> Vec<Self> {
        let (mut words, mut start, mut covered) = (Vec::new(), 0, 0);
        let mut references = self.references.iter().peekable();
        for at in 0..=self.text.len() {
            while let Some(reference) = references.next_if(|it| it.start <= at) {
                covered = covered.max(reference.end);
            }
            if at >= covered && self.text.get(at).is_none_or(|&it| is_space(it)) {
                words.push(self.slice(start, at));
                start = at + 1;
            }
        }
        words.retain(|it| !it.text.is_empty() || it.has_references());
        words
    }
}

pub(crate) fn ends_word(byte: u8) -> bool {
    is_space(byte) || b"'\"`;()<>|&".contains(&byte)
}
