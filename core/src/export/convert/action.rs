//! An action in a form that does not depend on the shell that its reader gives it: one with `set -e` or
//! without, and one of its own or one for all actions.

use super::syntax::{LineEnd, Quoting, Syntax, changes_the_shell};
use crate::text::shell;
use alloc::{vec, vec::Vec};
use bstr::ByteSlice;

const STRICT: &[u8] = b"set -e\n";
const IGNORE: &[u8] = b"ignore() { \"$@\" || :; }\n";
const SILENT: &[u8] = b"silent() { \"$@\"; }\n";

#[derive(PartialEq, Eq)]
pub(super) struct Action {
    /// The simple commands that set the action's directory and environment.
    pub setup: Vec<Vec<u8>>,
    /// They run in turn, until one fails.
    pub commands: Vec<Command>,
}

/// A script for a new shell without `set -e`.
#[derive(PartialEq, Eq)]
pub(super) struct Command {
    pub text: Vec<u8>,
    pub ignores_failure: bool,
}

impl Command {
    /// Whether `set -e` around the command would end it sooner.
    pub fn needs_lenient_shell(&self) -> bool {
        !self.text.starts_with(STRICT)
            && Syntax::of(&self.text).is_none_or(|it| it.has_bare(&self.text, b";\n"))
    }

    /// Whether the command is one pipeline, which leaves its shell as it was.
    fn is_simple(&self) -> bool {
        let text = &self.text;
        Syntax::of(text).is_some_and(|syntax| {
            is_self_contained(text, &syntax)
                && !syntax.has_bare(text, b";")
                && !text.contains(&b'\n')
                && !["&&", "||"].iter().any(|it| text.contains_str(it))
                && !text.starts_with(b"!")
        })
    }

    fn is_self_contained(&self) -> bool {
        Syntax::of(&self.text).is_some_and(|syntax| is_self_contained(&self.text, &syntax))
    }
}

fn is_self_contained(script: &[u8], syntax: &Syntax) -> bool {
    !syntax.first_words.iter().any(|it| changes_the_shell(&script[it.clone()]))
        && !["()", "$?", "$!", "$$"].iter().any(|it| script.contains_str(it))
        && !script.ends_with(b"&")
}

/// The script without comments, continued lines, needless blanks and the prefix `silent`.
fn tidy(script: &[u8], has_prefixes: bool) -> Option<Vec<u8>> {
    let syntax = Syntax::of(script)?;
    let (mut is_dropped, mut tidied) = (vec![false; script.len()], Vec::new());
    for word in syntax.first_words.iter().filter(|_| has_prefixes) {
        is_dropped[word.clone()].fill(&script[word.clone()] == b"silent");
    }
    let (mut at, mut has_blank) = (0, false);
    while let Some(&byte) = script.get(at) {
        let length = if syntax.quoting[at] == Quoting::Escaped { 2 } else { 1 };
        match (syntax.quoting[at], &script[at..at + length]) {
            _ if is_dropped[at] => {}
            (Quoting::Comment, _) | (Quoting::Escaped, b"\\\n") => {}
            (Quoting::None, b" " | b"\t") => has_blank = true,
            (Quoting::None, b"\n") if matches!(tidied.last(), None | Some(b'\n')) => {}
            (quoting, bytes) => {
                let is_line_end =
                    byte == b'\n' && matches!(quoting, Quoting::None | Quoting::Document { .. });
                let is_inside = !is_line_end && !matches!(tidied.last(), None | Some(b'\n'));
                tidied.extend((core::mem::take(&mut has_blank) && is_inside).then_some(b' '));
                tidied.extend_from_slice(bytes);
            }
        }
        at += length;
    }
    tidied.pop_if(|it| *it == b'\n');
    Some(tidied)
}

/// The commands at the top level.
fn split(script: &[u8]) -> Option<Vec<&[u8]>> {
    let syntax = Syntax::of(script)?;
    let ends = syntax.line_ends.iter().filter(|it| it.1 == LineEnd::Command).map(|it| it.0);
    let mut start = 0;
    let next = |end: usize| &script[core::mem::replace(&mut start, end + 1)..end];
    Some(ends.chain([script.len()]).map(next).collect())
}

/// A command that deals with its own failure, as a makefile's line does: `COMMAND || exit` or `|| :`.
fn checked_command(text: &[u8]) -> Option<Command> {
    let ignored = text.strip_suffix(b" || :");
    let text = ignored.or(text.strip_suffix(b" || exit"))?;
    let inside =
        text.strip_prefix(b"( ").and_then(|it| it.strip_suffix(b"\n)").or(it.strip_suffix(b" )")));
    let inside = inside.filter(|it| Syntax::of(it).is_some());
    let command =
        Command { text: inside.unwrap_or(text).into(), ignores_failure: ignored.is_some() };
    (inside.is_some() || command.is_simple()).then_some(command)
}

/// A command that means the same in a shell of its own as among others under `set -e`.
fn strict_command(text: &[u8], has_prefixes: bool) -> Option<Command> {
    let ignored = text.strip_prefix(b"ignore ").filter(|_| has_prefixes && !text.contains(&b'|'));
    let command =
        Command { text: ignored.unwrap_or(text).into(), ignores_failure: ignored.is_some() };
    // Under `set -e` a list of alternatives fails just if its last one does.
    let is_simple = |part: &[u8]| Command { text: part.into(), ignores_failure: false }.is_simple();
    let is_whole =
        text.split_str(" || ").all(is_simple) && (ignored.is_none() || command.is_simple());
    (is_whole && !(has_prefixes && command.text.contains_str("ignore "))).then_some(command)
}

/// The commands of a first line that [`Action::script`] may have written.
fn setup_of(line: &[u8]) -> Option<Vec<Vec<u8>>> {
    let is_setup = |command: &[u8]| {
        ["cd ./", "export ", "mkdir -p ./", "unset "].iter().any(|it| command.starts_with_str(it))
            && Syntax::of(command).is_some_and(|it| !it.has_bare(command, b";&|\n"))
    };
    let commands = line.strip_suffix(b" || exit")?.split_str(" && ");
    commands.map(|it| is_setup(it).then(|| it.to_vec())).collect()
}

/// A marked path as a word of the shell.
fn path_word(path: &[u8]) -> Vec<u8> {
    let mut word = Vec::new();
    match path.contains(&super::marked::MARK) {
        true => word.extend([b"\"", path, b"\""].concat()),
        false => shell::push_path(&mut word, path),
    }
    word
}

impl Action {
    pub fn new(script: &[u8], stops_at_failure: bool, has_prefixes: bool) -> Self {
        let tidied = tidy(script, has_prefixes);
        let script = tidied.as_deref().unwrap_or(script);
        let inside = script.strip_prefix(b"(\n").and_then(|it| it.strip_suffix(b"\n)"));
        let script = inside.filter(|it| Syntax::of(it).is_some()).unwrap_or(script);
        // An action that only turns the xtrace off, or changes `set -e`, at its start.
        let script = script.strip_prefix(b"set -\n").unwrap_or(script);
        let lenient = script.strip_prefix(b"set +e\n");
        let strict = script.strip_prefix(STRICT);
        let stops_at_failure = strict.is_some() || (stops_at_failure && lenient.is_none());
        let script = Some(lenient.or(strict).unwrap_or(script)).filter(|it| !it.is_empty());
        let script = script.unwrap_or(b":");
        let mut parts = split(script).unwrap_or_default();
        let setup = parts.first().filter(|_| parts.len() > 1).and_then(|it| setup_of(it));
        let script = if setup.is_some() { &script[parts.remove(0).len() + 1..] } else { script };
        if let ([[b'(', ..]], Some(setup)) = (&parts[..], &setup) {
            let rest = Self::new(script, stops_at_failure, has_prefixes);
            return Self { setup: [setup.clone(), rest.setup].concat(), ..rest };
        }
        let commands = parts.iter().map(|it| {
            let strict = || strict_command(it, has_prefixes).filter(|_| stops_at_failure);
            checked_command(it).filter(|it| !it.text.contains_str("ignore ")).or_else(strict)
        });
        let commands = commands.collect::<Option<Vec<_>>>().filter(|it| !it.is_empty());
        let commands = commands.unwrap_or_else(|| {
            let uses = |word: &str| has_prefixes && script.contains_str(word);
            let mut whole = Command { text: script.into(), ignores_failure: false };
            let is_strict = stops_at_failure && whole.needs_lenient_shell();
            for (is_needed, line) in
                [(uses("silent "), SILENT), (uses("ignore "), IGNORE), (is_strict, STRICT)]
            {
                whole.text.splice(..0, line.iter().copied().filter(|_| is_needed));
            }
            vec![whole]
        });
        Self { setup: setup.unwrap_or_default(), commands }
    }

    /// `directory` is marked text. With `creates`, it may not be there yet.
    pub fn enter(&mut self, directory: &[u8], creates: bool) {
        let word = path_word(directory);
        let create = creates.then(|| [b"mkdir -p ", &word[..]].concat());
        self.setup.splice(..0, create.into_iter().chain([[b"cd ", &word[..]].concat()]));
    }

    /// An action that runs this one only if `file` is missing.
    pub fn if_missing(&self, file: &[u8]) -> Self {
        let script = self.script().join(&b'\n');
        let text = [b"if test ! -e ", &path_word(file)[..], b"; then\n", &script, b"\nfi"].concat();
        Self { setup: Vec::new(), commands: vec![Command { text, ignores_failure: false }] }
    }

    /// The action as a script for any shell, in parts that each end a line.
    pub fn script(&self) -> Vec<Vec<u8>> {
        let mut lines = Vec::new();
        for (index, command) in self.commands.iter().enumerate() {
            let (text, is_last) = (&command.text[..], index + 1 == self.commands.len());
            let check: &[u8] = match command.ignores_failure {
                true => b" || :",
                false if is_last => b"",
                false => b" || exit",
            };
            let is_lenient = command.needs_lenient_shell();
            let is_bare = match check {
                b"" => !is_lenient && command.is_self_contained(),
                _ => command.is_simple(),
            };
            lines.push(match text.contains(&b'\n') {
                _ if is_bare => [text, check].concat(),
                true if is_lenient && check.is_empty() => [b"(\nset +e\n", text, b"\n)"].concat(),
                true => [b"(\n", text, b"\n)", check].concat(),
                false if is_lenient && check.is_empty() => [b"( set +e; ", text, b" )"].concat(),
                false => [b"( ", text, b" )", check].concat(),
            });
        }
        let setup = self.setup.join(&b" && "[..]);
        match &self.commands[..] {
            _ if setup.is_empty() => lines,
            [only] if only.is_simple() && !only.ignores_failure => {
                vec![[b"( ", &setup[..], b" && ", &lines[0], b" )"].concat()]
            }
            _ => [vec![b"(".into(), [&setup[..], b" || exit"].concat()], lines, vec![b")".into()]]
                .concat(),
        }
    }
}
