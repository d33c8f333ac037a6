//! Which variables stay variables, and with which default.
//!
//! Some readers of MAM paste a value into an action, and others leave it to the shell. So a default holds
//! only plain words, for which the two agree. Any other value stays in the text.

use super::marked::{MARK, is_in_file_name, reference};
use super::syntax::is_special_command;
use crate::frontend::template::{HOST_TYPE, Reference, Template, is_flags, is_root, is_tool};
use crate::text::{is_space, path, words};
use crate::{Format, Options, Task};
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::HashSet;

/// Shells and logins set these, and would override a build file's own value.
const OF_SESSION: &str = "COLUMNS DISPLAY EDITOR ENV GROUPS HOME HOST HOSTNAME HOSTTYPE IFS LANG LINES \
    LOGNAME MACHTYPE MAIL MAKE MAKEFLAGS MAMAKE MAMAKEARGS MFLAGS NAME OLDPWD OSTYPE PAGER PATH PS1 PS4 PWD \
    RANDOM SECONDS SHELL TERM TMPDIR TZ UID USER VPATH";

/// The scripts named mamexec have variables of these names.
const OF_READERS: &str = "ARGV0 OPT OPTARG OPTIND USAGE accept arg beg cmds data end exec force i level list \
    mamfile ml ms name op opt same val";

/// These have no default: the receiver's environment has them.
const INHERITED: [&[u8]; 4] = [b"HOME", b"LOGNAME", b"PATH", b"USER"];

/// The parts of some files' paths.
pub(super) type Components<'p> = HashSet<&'p [u8]>;

pub(super) struct Variables(BTreeMap<Vec<u8>, Template>);

/// What has been seen of one variable.
#[derive(Default)]
struct Uses {
    /// Each value, with the number of its uses. Flags have one, of which only `shared` words count.
    values: Vec<(Template, usize)>,
    shared: usize,
    names_file: bool,
}

pub(super) fn is_inherited(name: &[u8]) -> bool {
    INHERITED.contains(&name)
}

fn is_plain_word(word: &[u8]) -> bool {
    word.iter().all(|&it| is_in_file_name(it) || b"/:,=".contains(&it)) && !word.contains(&b'~')
}

fn is_plain(value: &[u8]) -> bool {
    value.trim_ascii().len() == value.len()
        && value.split(|&it| it == b' ').all(is_plain_word)
        && !words(value).next().is_some_and(is_special_command)
}

/// Where the first `count` words of `value` end.
fn end_of_words(value: &[u8], count: usize) -> usize {
    let is_end =
        |&at: &usize| !is_space(value[at]) && value.get(at + 1).is_none_or(|&it| is_space(it));
    (0..value.len()).filter(is_end).take(count).last().map_or(0, |at| at + 1)
}

fn touches_word(text: &[u8], at: usize) -> bool {
    text.get(at).is_some_and(|&it| is_in_file_name(it) || it == b'/')
}

/// The value of the reference at `index`, with the references inside it.
fn value_at(template: &Template, index: usize) -> Template {
    let Reference { start, end, inner, .. } = template.references[index];
    let moved =
        |it: &Reference| Reference { start: it.start - start, end: it.end - start, ..it.clone() };
    let references = template.references[index + 1..].iter().take(inner).map(moved).collect();
    Template { text: template.text[start..end].into(), references }
}

/// Whether a reference is a part of a name in `files`. The rule would keep that name if the value changed.
fn names_file(text: &[u8], reference: &Reference, files: [&Components<'_>; 2]) -> bool {
    let Reference { name, start, end, .. } = reference;
    if is_tool(name) || is_flags(name) || is_root(name) || path::is_absolute(&text[*start..*end]) {
        return false;
    }
    let before = text[..*start].iter().rev().take_while(|&&it| is_in_file_name(it)).count();
    let after = text[*end..].iter().take_while(|&&it| is_in_file_name(it)).count();
    text[start - before..end + after]
        .split(|&it| !is_in_file_name(it))
        .any(|part| files.iter().any(|it| it.contains(part)))
}

impl Uses {
    fn add(&mut self, template: &Template, index: usize) {
        let Reference { name, start, end, .. } = &template.references[index];
        let value = &template.text[*start..*end];
        if is_flags(name) {
            if self.values.is_empty() {
                self.shared = words(value).take_while(|it| is_plain_word(it)).count();
                self.values.push((value_at(template, index), 1));
            }
            let same = words(value).zip(words(&self.values[0].0.text)).take_while(|(a, b)| a == b);
            self.shared = self.shared.min(same.count());
        } else if let Some(known) = self.values.iter_mut().find(|it| it.0.text == value) {
            known.1 += 1;
        } else if (is_plain(value) || is_inherited(name)) && self.values.len() < 16 {
            self.values.push((value_at(template, index), 1));
        }
    }

    fn into_default(self, name: &[u8], options: &Options) -> Option<Template> {
        let (value, _) = self.values.into_iter().rev().max_by_key(|it| it.1)?;
        let inherited = options.environment.iter().find(|it| it.0 == name).map(|it| &it.1);
        if is_inherited(name) {
            return (inherited == Some(&value.text)).then_some(value);
        }
        let is_parameter = is_tool(name) || is_flags(name) || is_root(name);
        let is_among = |list: &str| words(list.as_bytes()).any(|it| it == name);
        let is_mamfile = matches!(options.task, Some(Task::Export(Format::Portable)));
        let is_taken = is_among(OF_SESSION) || (is_mamfile && is_among(OF_READERS));
        let is_overridden = !is_parameter && inherited.is_some_and(|it| *it != value.text);
        if self.names_file || name.starts_with(b"_") || is_overridden || is_taken {
            return None;
        }
        if !is_flags(name) || self.shared == words(&value.text).count() {
            return Some(value);
        }
        let mut shared = value.slice(0, end_of_words(&value.text, self.shared));
        shared.references.retain(|it| it.start < shared.text.len());
        Some(shared)
    }
}

impl Variables {
    /// Each template comes with the prerequisites of its rule.
    pub fn choose<'t>(
        templates: impl Iterator<Item = (&'t Template, &'t Components<'t>)>,
        generated: &Components<'_>,
        options: &Options,
    ) -> Self {
        let mut all: BTreeMap<&[u8], Uses> = BTreeMap::new();
        for (template, prerequisites) in templates {
            let files = [generated, prerequisites];
            for (index, reference) in template.references.iter().enumerate() {
                let uses = all.entry(&reference.name).or_default();
                uses.names_file = uses.names_file || names_file(&template.text, reference, files);
                uses.add(template, index);
            }
        }
        let default =
            |(name, uses): (&[u8], Uses)| Some((name.into(), uses.into_default(name, options)?));
        Self(all.into_iter().filter_map(default).collect())
    }

    pub fn get(&self, name: &[u8]) -> Option<&Template> {
        self.0.get(name)
    }

    /// nmake's name for this machine's type, such as `linux.i386-64`.
    pub fn host_type(&self) -> Option<&[u8]> {
        self.get(HOST_TYPE).map(|it| &it.text[..]).filter(|it| it.contains(&b'.'))
    }

    pub fn values(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.0.iter().map(|(name, value)| (&name[..], &value.text[..]))
    }

    /// Adds a variable that no action need mention, unless it is there.
    pub fn add(&mut self, name: &[u8], value: &[u8]) {
        self.0.entry(name.into()).or_insert_with(|| value.to_vec().into());
    }

    pub fn retain(&mut self, is_kept: impl Fn(&[u8], &[u8]) -> bool) {
        self.0.retain(|name, value| is_kept(name, &value.text));
    }

    /// The text with a reference wherever a kept variable has its default, but to none of `excluded`.
    pub fn mark(&self, template: &Template, excluded: &[Vec<u8>]) -> Vec<u8> {
        let (text, mut marked, mut at, mut next) = (&template.text, Vec::new(), 0, 0);
        while let Some(Reference { name, start, end, inner }) = template.references.get(next) {
            next += 1;
            let default = self.0.get(name).filter(|_| *start >= at && !excluded.contains(name));
            let value = &text[*start..*end];
            let Some(default) = default.filter(|it| is_flags(name) || it.text == value) else {
                continue;
            };
            let count = words(&default.text).count();
            let is_repeated =
                name == b"DESTDIR" && at == *start && marked.ends_with(&reference(name));
            if is_repeated || !words(value).take(count).eq(words(&default.text)) {
                continue;
            }
            marked.extend_from_slice(&text[at..*start]);
            let follows_flags = is_flags(name) && marked.last() == Some(&MARK);
            marked.extend((follows_flags || value.starts_with_str(" ")).then_some(b' '));
            marked.extend(reference(name));
            let is_whole = words(value).nth(count).is_none();
            at = if is_whole { *end } else { start + end_of_words(value, count) };
            next += if is_whole { *inner } else { 0 };
            // Flags that are empty here must stay apart from those that a makefile has added to them.
            let is_open = is_flags(name) && count == 0 && (!is_whole || touches_word(text, at));
            marked.extend((is_open || (is_whole && value.ends_with_str(" "))).then_some(b' '));
        }
        marked.extend_from_slice(&text[at..]);
        marked
    }
}
