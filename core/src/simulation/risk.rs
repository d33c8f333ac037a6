//! Judges what running a command substitution might do.

use super::state::State;
use super::syntax::{Kind, Word, parse};
use super::{is_known, is_one_of, read_script, split_assignment};
use crate::host::Host;
use crate::text::path;
use alloc::vec::Vec;
use bstr::ByteSlice;

/// Programs that only print, unless their arguments say otherwise.
const FILTERS: &str = ": [ basename cat cd cut dirname echo egrep expr false find grep head ls printf pwd \
    readlink realpath sed seq sort tail test tr true uname uniq wc";
const WRITERS: &str = "ar chmod chown cp curl dd install ln mkdir mktemp mv patch rm rmdir rsync tar tee \
    touch wget";
/// Programs that run the file or the command in their arguments.
const INTERPRETERS: &str = ". bash command dash env eval exec ksh node perl python python3 ruby sh source \
    xargs";
/// How many scripts that run one another are read.
const DEEPEST_SCRIPT: usize = 4;

/// An expansion names the most that it will risk.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Risk {
    /// No substitution is this safe.
    Nothing,
    /// It has only [`FILTERS`].
    Filter,
    /// It runs some program, such as `pkg-config`, with no sign of writing.
    Query,
    /// It may write, and is never run.
    Action,
}

pub(super) struct Judge<'a> {
    pub host: &'a mut dyn Host,
    pub state: &'a State,
    /// The directory of the build. A program in it is the project's own.
    pub top: &'a [u8],
}

impl Judge<'_> {
    pub fn risk_of(&mut self, code: &[u8]) -> Risk {
        self.code(code, DEEPEST_SCRIPT)
    }

    fn code(&mut self, code: &[u8], depth: usize) -> Risk {
        let script = parse(code);
        let risks = script.root.kinds().map(|kind| match kind {
            Kind::Simple(words) => self.command(words, depth),
            Kind::For { words, .. } => self.substitutions(words, depth),
            Kind::Case(word, _) => self.substitutions(core::slice::from_ref(word), depth),
            Kind::Writing(..) => Risk::Action,
            _ => Risk::Filter,
        });
        risks.max().filter(|_| !script.is_too_deep).unwrap_or(Risk::Action)
    }

    /// The substitutions inside `words`, whose brackets are simply taken for the ends of commands.
    fn substitutions(&mut self, words: &[Word], depth: usize) -> Risk {
        let inner = words.iter().filter_map(|word| {
            let start = [&b"`"[..], b"$("].iter().filter_map(|it| word.find(it)).min()?;
            Some(
                word[start..]
                    .replace("$(", "\n")
                    .replace("`", "\n")
                    .replace("\"", "")
                    .replace(")", "\n"),
            )
        });
        inner.map(|code| self.code(&code, depth)).max().unwrap_or(Risk::Filter)
    }

    fn command(&mut self, written: &[Word], depth: usize) -> Risk {
        let unquoted =
            |word: &Word| word.iter().copied().filter(|it| !b"'\"".contains(it)).collect();
        let words = written.iter().skip_while(|word| split_assignment(word).is_some());
        let words: Vec<Word> = words.map(unquoted).collect();
        self.program(&words, depth).max(self.substitutions(written, depth))
    }

    fn program(&mut self, words: &[Word], depth: usize) -> Risk {
        let Some((program, arguments)) = words.split_first() else { return Risk::Filter };
        let name = path::base_name(program);
        let is_of_project = program.contains(&b'/')
            && (!path::is_absolute(program) || path::is_within(program, self.top));
        if is_one_of(WRITERS, name)
            || self.state.functions.contains_key(name)
            || writes(name, arguments)
        {
            Risk::Action
        } else if is_of_project {
            self.script(program, depth)
        } else if is_one_of(INTERPRETERS, name) {
            match (name, arguments) {
                (b"command", [option, ..]) if option == b"-v" => Risk::Query,
                (b"sh" | b"bash" | b".", [file, ..]) => self.script(file, depth),
                _ => Risk::Action,
            }
        } else if is_one_of(FILTERS, name) {
            Risk::Filter
        } else {
            Risk::Query
        }
    }

    /// A program of the project may count builds or generate files, so it must be read to be trusted.
    fn script(&mut self, file: &[u8], depth: usize) -> Risk {
        let path = path::resolve(&self.state.directory, file);
        let text = Some(path).filter(|it| is_known(it)).and_then(|it| read_script(self.host, &it));
        let is_shell = |text: &Vec<u8>| {
            let first_line = text.lines().next().unwrap_or_default();
            !first_line.starts_with(b"#!") || first_line.contains_str("sh")
        };
        match text.filter(is_shell) {
            Some(text) if depth > 0 => self.code(&text, depth - 1).max(Risk::Query),
            None if file.ends_with(b"-config") => Risk::Query,
            _ => Risk::Action,
        }
    }
}

/// Whether these arguments make a program write, that otherwise need not.
fn writes(name: &[u8], arguments: &[Word]) -> bool {
    let has = |test: &dyn Fn(&[u8]) -> bool| arguments.iter().any(|word| test(word));
    let has_letter = |letter| has(&|it| it.starts_with(b"-") && it.contains(&letter));
    match name {
        b"sed" => has_letter(b'i') || has(&|it| it.starts_with(b"w") || it.contains_str("w ")),
        b"sort" => has_letter(b'o'),
        b"uniq" => arguments.iter().filter(|word| !word.starts_with(b"-")).count() > 1,
        b"find" => has(&|it| {
            ["-delete", "-exec", "-f", "-ok"].iter().any(|start| it.starts_with_str(start))
        }),
        b"awk" => has(&|it| it.contains(&b'>') || it.contains_str("system")),
        _ if name.ends_with(b"make") || name.ends_with(b"MAKE}") || name.ends_with(b"MAKE") => {
            !has(&|it| is_one_of("-V -v", it))
        }
        _ => !is_one_of(FILTERS, name) && has(&|it| it == b"-o"),
    }
}
