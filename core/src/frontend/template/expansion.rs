//! Expands a language's text into a [`Template`].

use super::{Template, ends_word, is_flags, is_parameter};
use crate::text::{is_space, path};
use alloc::vec::Vec;
use hashbrown::HashMap;

/// Variables that are nested more deeply are left to the language, which also finds their cycles.
const DEEPEST: usize = 12;

/// The start of a text.
pub enum Part {
    Text(Vec<u8>),
    /// A reference with no modifier. `more` is a second value that follows the variable's own.
    Variable {
        name: Vec<u8>,
        value: Vec<u8>,
        more: Vec<u8>,
    },
    /// The result of a reference that gives the names of rules, or parts of them.
    Names(Vec<u8>),
    /// The result of any other reference.
    Edited(Vec<u8>),
}

/// How a language expands text.
pub trait Language {
    type Error;

    fn log(&mut self) -> &mut ValueLog;

    /// The first part of `text` and its length. Unless it `may_descend`, that is no [`Part::Variable`].
    fn first_part(&mut self, text: &[u8], may_descend: bool) -> Result<(Part, usize), Self::Error>;

    /// The value of a variable as it was assigned.
    fn raw_value(&mut self, name: &[u8]) -> Option<Vec<u8>>;

    /// Holds a result of about this many bytes to the language's limits.
    fn check_size(&mut self, size: usize) -> Result<(), Self::Error>;
}

/// What a language's own tables lose when it expands text as it reads it.
#[derive(Default)]
pub struct ValueLog {
    assigned: HashMap<Vec<u8>, Assigned>,
    /// The absolute paths that were made of variables: in dependency lines, and in the lists of loops.
    names: Spellings,
    loop_words: Spellings,
    /// The variables that the reference being expanded has read, and how often.
    read: Option<Vec<(Vec<u8>, usize)>>,
}

#[derive(Default)]
struct Assigned {
    /// The parts of the value that were expanded, each with its offset.
    parts: Vec<(usize, Template)>,
    /// The length of the value before anything was appended.
    first_length: Option<usize>,
}

impl ValueLog {
    #[inline]
    pub fn note_read(&mut self, name: &[u8]) {
        self.note_reads(name, 1);
    }

    #[inline]
    fn note_reads(&mut self, name: &[u8], count: usize) {
        if let Some(read) = &mut self.read
            && is_parameter(name)
        {
            match read.iter_mut().find(|it| it.0 == name) {
                Some(known) => known.1 += count,
                None => read.push((name.into(), count)),
            }
        }
    }

    pub fn note_assignment(&mut self, name: &[u8], value: Template) {
        self.assigned.remove(name);
        if value.has_references() {
            self.assigned.entry_ref(name).or_default().parts.push((0, value));
        }
    }

    /// `length` is that of the whole value, which now ends with `more`.
    pub fn note_addition(&mut self, name: &[u8], more: Template, length: usize) {
        let Some(offset) = length.checked_sub(more.text.len()) else { return };
        let assigned = self.assigned.entry_ref(name).or_default();
        assigned.first_length.get_or_insert(offset.saturating_sub(1));
        assigned.parts.extend(more.has_references().then_some((offset, more)));
    }

    /// Takes all after the first `length` bytes of a value as appended. If it returns true, that holds until
    /// [`Self::end_scoped_addition`]. Otherwise something was appended already.
    pub fn begin_scoped_addition(&mut self, name: &[u8], length: usize) -> bool {
        let first_length = &mut self.assigned.entry_ref(name).or_default().first_length;
        let is_first = first_length.is_none();
        first_length.get_or_insert(length);
        is_first
    }

    pub fn end_scoped_addition(&mut self, name: &[u8]) {
        self.assigned.entry_ref(name).or_default().first_length = None;
    }

    pub fn note_dependency_line(&mut self, line: &Template) {
        self.names.add(line);
    }

    pub fn note_loop_words(&mut self, list: &Template) {
        self.loop_words.add(list);
    }

    /// How a dependency line has spelt an absolute path.
    pub fn name(&self, path: &[u8]) -> Option<&Template> {
        self.names.0.get(path)
    }
}

#[derive(Default)]
struct Spellings(HashMap<Vec<u8>, Template>);

impl Spellings {
    /// Adds the absolute paths in `list`, and the directories above them.
    fn add(&mut self, list: &Template) {
        let mut start = 0;
        for word in list.text.split(|&it| is_space(it) || it == b':' || it == b'!') {
            let mut path = Some(word).filter(|it| path::is_absolute(it));
            while let Some(text) = path.filter(|it| !self.0.contains_key(*it)) {
                let spelling = list.slice(start, start + text.len());
                if spelling.references.iter().any(|it| it.start < it.end || it.name == b"DESTDIR") {
                    self.0.insert(text.into(), spelling);
                }
                path = path::before_last_slash(text).filter(|it| !it.is_empty());
            }
            start += word.len() + 1;
        }
    }

    fn push_edited(&self, template: &mut Template, text: &[u8], read: &[Template]) {
        let (mut start, mut at) = (0, 0);
        for word in text.split(|&it| is_space(it)) {
            if let Some(path) = self.0.get(word) {
                template.push_edited(&text[start..at], read);
                template.push(path);
                start = at + word.len();
            }
            at += word.len() + 1;
        }
        template.push_edited(&text[start..], read);
    }
}

/// Gives the same text as the language's own expansion.
pub fn expand<L: Language>(language: &mut L, text: &[u8]) -> Result<Template, L::Error> {
    expand_at(language, text, 0)
}

fn expand_at<L: Language>(
    language: &mut L,
    mut text: &[u8],
    depth: usize,
) -> Result<Template, L::Error> {
    let mut template = Template::default();
    while !text.is_empty() {
        let outer = language.log().read.replace(Vec::new());
        let part = language.first_part(text, depth < DEEPEST);
        let read = core::mem::replace(&mut language.log().read, outer).unwrap_or_default();
        read.iter().for_each(|(name, count)| language.log().note_reads(name, *count));
        let (part, length) = part?;
        let source;
        (source, text) = text.split_at(length.clamp(1, text.len()));
        match part {
            Part::Text(text) => template.text.extend(text),
            Part::Variable { name, value, more } => {
                template.push(&variable(language, &name, &value, depth + 1)?);
                template.text.extend((!value.is_empty() && !more.is_empty()).then_some(b' '));
                template.push(&expand_at(language, &more, depth + 1)?);
            }
            Part::Names(text) => language.log().names.push_edited(&mut template, &text, &[]),
            Part::Edited(text) => {
                let mut values = Vec::new();
                for (name, count) in read.iter().filter(|_| depth < DEEPEST) {
                    let value = language.raw_value(name).unwrap_or_default();
                    let value = variable(language, name, &value, depth + DEEPEST / 3)?;
                    // A filter may have dropped only what was appended.
                    let own = value
                        .references
                        .first()
                        .filter(|it| 0 < it.end && it.end < value.text.len());
                    let forms = own.map(|it| value.slice(0, it.end)).into_iter().chain([value]);
                    values
                        .extend(forms.filter(|it| !is_ambiguous(&it.text, *count, source, &text)));
                }
                language.log().loop_words.push_edited(&mut template, &text, &values);
            }
        }
        language.check_size(template.text.len() + 32 * template.references.len())?;
    }
    Ok(template)
}

/// Whether a word of `result` may equal `value` by chance. `source` is the reference that gave the result, and
/// has read the value `reads` times. A path or several words are no chance.
fn is_ambiguous(value: &[u8], reads: usize, source: &[u8], result: &[u8]) -> bool {
    let word = value.trim_ascii();
    let count = result.split(|&it| ends_word(it)).filter(|it| *it == word).count();
    let is_written =
        || source.split(|&it| ends_word(it) || b":?/{}".contains(&it)).any(|it| it == word);
    !word.is_empty() && !path::is_absolute(word) && (count > reads || (count > 1 && is_written()))
}

/// A reference to a variable whose raw value is `raw`.
///
/// What a makefile appends to flags is outside the reference, since it would append that to a user's too.
fn variable<L: Language>(
    language: &mut L,
    name: &[u8],
    raw: &[u8],
    depth: usize,
) -> Result<Template, L::Error> {
    let assigned = language.log().assigned.get(name);
    let first_length = assigned.and_then(|it| it.first_length).filter(|_| is_flags(name));
    let own = first_length.filter(|&it| it == 0 || raw.get(it) == Some(&b' ')).unwrap_or(raw.len());
    let is_current = |(offset, part): &&(usize, Template)| {
        raw.get(*offset..).is_some_and(|it| it.starts_with(&part.text))
            && !part.text.contains(&b'$')
    };
    let parts: Vec<_> =
        assigned.iter().flat_map(|it| &it.parts).filter(is_current).cloned().collect();
    let mut expand_range = |mut at: usize, end: usize| {
        let mut value = Template::default();
        for (offset, part) in &parts {
            if *offset >= at && offset + part.text.len() <= end {
                value.push(&expand_at(language, &raw[at..*offset], depth)?);
                value.push(part);
                at = offset + part.text.len();
            }
        }
        expand_at(language, &raw[at..end], depth).map(|rest| value.push(&rest))?;
        Ok(value)
    };
    let mut template = Template::default();
    template.push_value(name, &expand_range(0, own)?);
    if own < raw.len() {
        template.push(&expand_range(own, raw.len())?);
    }
    Ok(template)
}
