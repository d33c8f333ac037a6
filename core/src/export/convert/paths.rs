//! Replaces the paths of this machine: by relative ones, or by the variables that hold them.

use super::marked::{MARK, is_in_file_name, reference};
use super::variables::Variables;
use crate::frontend::template::is_root;
use crate::text::path;
use crate::{Dialect, Options};
use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::cmp::Reverse;
use hashbrown::HashSet;

/// The variable for the directory of the exported file.
pub(super) const TOP: &[u8] = b"mam_top";

const OF_SYSTEM: [&str; 10] =
    ["/bin", "/dev", "/etc", "/lib", "/lib32", "/lib64", "/proc", "/sbin", "/sys", "/usr"];

/// Where a text will be read.
#[derive(Clone, Copy)]
pub(super) enum Usage<'a> {
    Name,
    /// In an action that starts in this directory of the plan.
    Action {
        directory: &'a [u8],
        changes_directory: bool,
    },
    /// As a default, while these variables are being defined.
    Default(&'a [Vec<u8>]),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// A variable whose value may be in a text by chance, such as `/usr`. It stands only in the paths that
    /// the build writes.
    OfOutputs(Rank, Vec<u8>),
    /// The directory of the export, in any view.
    Top,
    Variable(Rank, Vec<u8>),
    AboveTop,
}

/// Which of the variables with one value is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Root,
    Other,
    Home,
}

pub(super) struct Paths {
    top: Vec<u8>,
    /// Longest first.
    directories: Vec<(Vec<u8>, Kind)>,
    /// The generated files as their rules spell them, and the directories above them.
    outputs: HashSet<Vec<u8>>,
    /// The absolute paths of all the rules' files.
    files: HashSet<Vec<u8>>,
    /// The paths that are still absolute, and not the system's.
    pub remaining: BTreeSet<Vec<u8>>,
    /// The directories above the top one that the text now reaches by `..`.
    pub reached: BTreeSet<Vec<u8>>,
}

pub(super) fn is_of_system(path: &[u8]) -> bool {
    OF_SYSTEM.iter().any(|it| path::is_within(path, it.as_bytes()))
}

fn is_in_path(byte: u8) -> bool {
    is_in_file_name(byte) || byte == b'/'
}

fn is_search_option(before: &[u8]) -> bool {
    matches!(before, [b'-', b'I' | b'L'] | [.., b' ' | b'\t' | b'\'' | b'"', b'-', b'I' | b'L'])
}

/// What a viewpath lays under `top`. The receiver has all those files in one directory.
fn in_lower_views(options: &Options, top: &[u8]) -> Vec<Vec<u8>> {
    let list = options.variable(b"VPATH").filter(|_| options.dialect != Some(Dialect::Bmake));
    let mut views =
        list.unwrap_or_default().split(|&it| it == b':').map(|it| path::resolve(top, it));
    let offset = views.next().and_then(|first| path::at_or_below(top, &first).map(Vec::from));
    offset
        .map(|offset| views.map(|view| path::resolve(&view, &offset)).collect())
        .unwrap_or_default()
}

impl Paths {
    pub fn new<'p>(
        options: &Options,
        variables: &Variables,
        files: impl Iterator<Item = (&'p [u8], bool)>,
    ) -> Self {
        let top = path::canonical(&options.directory);
        let tops = [top.clone()].into_iter().chain(in_lower_views(options, &top));
        let mut directories: Vec<_> = tops.map(|it| (it, Kind::Top)).collect();
        for (name, value) in variables.values() {
            let rank = match name {
                b"HOME" => Rank::Home,
                _ if is_root(name) => Rank::Root,
                _ => Rank::Other,
            };
            let value = value.strip_suffix(b"/").unwrap_or(value);
            if matches!(value, b"" | b".") || name == b"PATH" {
                continue;
            }
            // A make may have worked out the `..` in a path, or not.
            let canonical =
                Some(path::canonical(value)).filter(|it| it != value && path::is_absolute(it));
            for value in canonical.into_iter().chain([value.into()]) {
                if path::is_absolute(&value) && !is_of_system(&value) && value != top {
                    directories.push((value, Kind::Variable(rank, name.into())));
                } else if path::is_absolute(&value) || rank == Rank::Root {
                    directories.push((value, Kind::OfOutputs(rank, name.into())));
                }
            }
        }
        let above = top.iter().enumerate().filter(|it| *it.1 == b'/').skip(2);
        directories.extend(above.map(|(end, _)| (top[..end].into(), Kind::AboveTop)));
        directories.sort_by(|a, b| (Reverse(a.0.len()), &a.1).cmp(&(Reverse(b.0.len()), &b.1)));
        let (mut outputs, mut all) = (HashSet::new(), HashSet::new());
        for (file, is_generated) in files {
            all.insert(path::resolve(&top, file));
            let mut output = Some(file).filter(|_| is_generated);
            while let Some(path) = output.filter(|it| outputs.insert(it.to_vec())) {
                output = path::before_last_slash(path);
            }
        }
        let (remaining, reached) = Default::default();
        Self { top, directories, outputs, files: all, remaining, reached }
    }

    pub fn top(&self) -> &[u8] {
        &self.top
    }

    pub fn replace(&mut self, text: &[u8], usage: Usage<'_>) -> Vec<u8> {
        let (mut replaced, mut at, mut is_in_reference) = (Vec::new(), 0, false);
        while let Some(&byte) = text.get(at) {
            is_in_reference ^= byte == MARK;
            let before = &text[..at];
            let starts_path = is_in_path(byte)
                && !is_in_reference
                && (before.last().is_none_or(|&it| !is_in_path(it) && !b"\0})*".contains(&it))
                    || is_search_option(before)
                    || before.ends_with(b"\0DESTDIR\0"));
            match starts_path.then(|| self.replace_start(before, &text[at..], usage)).flatten() {
                Some((length, replacement)) => {
                    replaced.extend(replacement);
                    at += length;
                }
                None => {
                    replaced.push(byte);
                    at += 1;
                }
            }
        }
        replaced
    }

    /// How much of the path at the start of `text` to replace, and by what.
    fn replace_start(
        &mut self,
        before: &[u8],
        text: &[u8],
        usage: Usage<'_>,
    ) -> Option<(usize, Vec<u8>)> {
        let end_from =
            |start: usize| start + text[start..].iter().take_while(|&&it| is_in_path(it)).count();
        let word = &text[..end_from(0)];
        let is_open = |name: &Vec<u8>| matches!(usage, Usage::Default(open) if open.contains(name));
        // A configure script may have written `BINDIR = /usr/local/bin` beside `PREFIX = /usr/local`.
        let is_directory = matches!(usage, Usage::Default([.., name]) if name.to_ascii_uppercase().ends_with(b"DIR"))
            && path::is_absolute(text);
        let fits = |(directory, kind): &&(Vec<u8>, Kind)| {
            let after = text.strip_prefix(&directory[..]);
            after.is_some_and(|it| it.first().is_none_or(|&it| !is_in_file_name(it)))
                && match kind {
                    Kind::OfOutputs(_, name) => {
                        let word = word.strip_suffix(b"/").unwrap_or(word);
                        let is_output = self.outputs.contains(word) && !is_search_option(before);
                        let is_local = directory == b"/usr" && path::is_within(word, b"/usr/local");
                        (is_output || (is_directory && is_root(name)))
                            && !is_local
                            && !is_open(name)
                    }
                    Kind::Variable(_, name) => !is_open(name),
                    Kind::Top | Kind::AboveTop => true,
                }
        };
        let Some((directory, kind)) = self.directories.iter().find(fits) else {
            if path::is_absolute(word) && !is_of_system(word) {
                self.remaining.insert(word.into());
            }
            return None;
        };
        if let Kind::OfOutputs(_, name) | Kind::Variable(_, name) = kind {
            return Some((directory.len(), reference(name)));
        }
        let path = &text[..end_from(directory.len())];
        if *kind == Kind::AboveTop {
            self.reached.insert(directory.clone());
        }
        let in_top_view = &(if *kind == Kind::Top { &self.top } else { directory })[..];
        let start = match usage {
            Usage::Name => Some(&b""[..]),
            Usage::Action { directory, changes_directory: false } => Some(directory).filter(|_| {
                let is_word = before.last().is_some_and(|it| b" \t<>".contains(it));
                is_search_option(before) || (is_word && self.files.contains(&path::canonical(path)))
            }),
            Usage::Action { .. } | Usage::Default(_) => None,
        };
        let is_whole = text.get(path.len()) != Some(&MARK);
        if let Some(start) = start.filter(|_| is_whole) {
            let here = path::canonical(&[in_top_view, &path[directory.len()..]].concat());
            return Some((path.len(), path::relative(&path::resolve(&self.top, start), &here)));
        }
        let way = path::relative(&self.top, in_top_view);
        let top = reference(TOP);
        Some((directory.len(), if way == b"." { top } else { path::join(&top, &way) }))
    }
}
