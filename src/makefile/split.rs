//! Splits a command line into mamake's options and a make's own words, by that make's [`Syntax`].

use super::lexer::{Lexer, Token};
use crate::arguments::{os_string, with_value};
use clap::Command;
use mamake_dialects::syntax::{MamOption, Syntax};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// A part of the make's command line.
enum Argument {
    Word(OsString),
    /// A short option and its value. The make reports a missing one.
    Valued(u8, Option<OsString>),
}

struct Splitter<'a> {
    syntax: &'a Syntax,
    /// The definition of mamake's options.
    command: &'a mut Command,
    lexer: Lexer<'a>,
    ours: Vec<OsString>,
    theirs: Vec<Argument>,
}

/// Returns mamake's options and the make's words. `is_called_as_make` is about the program's name.
pub fn split(
    typed: &[OsString],
    syntax: &Syntax,
    is_called_as_make: bool,
    command: &mut Command,
) -> (Vec<OsString>, Vec<OsString>) {
    let lexer = Lexer::new(typed, syntax);
    let mut splitter = Splitter { syntax, command, lexer, ours: Vec::new(), theirs: Vec::new() };
    // A make with no option for the directory has a `-C` of its own only under its own name.
    let is_c_ours = !is_called_as_make && splitter.letter_for("directory".as_ref()).is_none();
    loop {
        if is_c_ours && let Some(word) = splitter.lexer.option_starting_with(b"-C") {
            splitter.keep(word, usize::from(word == "-C"));
        } else if let Some(token) = splitter.lexer.next() {
            splitter.sort(token);
        } else {
            return splitter.finish();
        }
    }
}

impl Splitter<'_> {
    fn letter_for(&self, long: &OsStr) -> Option<u8> {
        self.syntax.translated.iter().find(|(name, _)| long == *name).map(|(_, letter)| *letter)
    }

    /// Keeps an option of mamake's, with the `values` words after it.
    fn keep(&mut self, option: &OsStr, values: usize) {
        self.ours.push(option.into());
        self.ours.extend((0..values).map_while(|_| self.lexer.word()).map(OsString::from));
    }

    fn pass_flags(&mut self, flags: &[u8]) {
        if !flags.is_empty() {
            self.theirs.push(Argument::Word(os_string(&[b"-", flags].concat())));
        }
    }

    fn sort(&mut self, token: Token<'_>) {
        match token {
            Token::Operand(word) | Token::OptionalValue { word, .. } => {
                self.theirs.push(Argument::Word(word.into()))
            }
            Token::Short { flags: b"M", valued: None } if self.syntax.mam == MamOption::Flag => {
                self.ours.push("-M".into());
            }
            Token::Short { flags, valued } => {
                self.pass_flags(flags);
                if let Some((letter, value)) = valued {
                    self.sort_valued(letter, value);
                }
            }
            Token::Long { word, name, attached } => self.sort_long(word, name, attached),
        }
    }

    fn sort_long(&mut self, word: &OsStr, name: &OsStr, attached: Option<&OsStr>) {
        match self.letter_for(name) {
            Some(letter) if (self.syntax.takes_value)(letter) => {
                let value = attached.or_else(|| self.lexer.word());
                // The make's message about a missing value names the option as it was typed.
                if value.is_none() && letter != b'M' && self.syntax.claims_long_option.is_some() {
                    return self.theirs.push(Argument::Word(word.into()));
                }
                let is_auto = letter == b'j' && value.is_some_and(|value| value == "auto");
                let all_cores = self.syntax.all_cores.filter(|_| is_auto).map(OsStr::new);
                return self.sort_valued(letter, all_cores.or(value));
            }
            Some(letter) if attached.is_none() => return self.pass_flags(&[letter]),
            _ => {}
        }
        let values = count_values(self.command, name);
        let is_theirs = self.syntax.claims_long_option.is_some_and(|claims| {
            values.is_none() || claims(name.as_bytes(), attached.map(OsStr::as_bytes))
        });
        match is_theirs {
            true => self.theirs.push(Argument::Word(word.into())),
            false => self.keep(word, values.filter(|_| attached.is_none()).unwrap_or(0)),
        }
    }

    fn sort_valued(&mut self, letter: u8, value: Option<&OsStr>) {
        let value = match (letter, value) {
            (b'M', _) if self.syntax.mam == MamOption::WithType => {
                let value = value.unwrap_or("static".as_ref());
                self.ours.extend(export_options(value.as_bytes()));
                Some(value.into())
            }
            (b'j', Some(value)) if value == "auto" && self.syntax.all_cores.is_none() => {
                Some(std::thread::available_parallelism().map_or(1, usize::from).to_string().into())
            }
            _ => value.map(OsString::from),
        };
        self.theirs.push(Argument::Valued(letter, value));
    }

    /// A sandbox has to know the directory before the make reads its options.
    fn prepare_sandbox(&mut self) {
        let (directory_letter, mut directory) =
            (self.letter_for("directory".as_ref()), PathBuf::new());
        self.theirs.retain(|argument| {
            let Argument::Valued(letter, Some(path)) = argument else { return true };
            let is_directory = Some(*letter) == directory_letter;
            if is_directory {
                directory.push(path);
            }
            !is_directory
        });
        if !directory.as_os_str().is_empty() {
            self.ours.extend(["--directory".into(), directory.into()]);
        }
    }

    fn finish(mut self) -> (Vec<OsString>, Vec<OsString>) {
        let asks_for_sandbox =
            |word: &OsString| word.as_bytes().starts_with(b"--sandbox") || word == "--show-grants";
        if self.ours.iter().any(asks_for_sandbox) {
            self.prepare_sandbox();
        }
        let words = self.theirs.into_iter().flat_map(|argument| match argument {
            Argument::Word(word) => [Some(word), None],
            Argument::Valued(letter, value) => [Some(os_string(&[b'-', letter])), value],
        });
        (self.ours, words.flatten().collect())
    }
}

/// How many words follow mamake's long option `name`. `None` if there is no such option.
fn count_values(command: &mut Command, name: &OsStr) -> Option<usize> {
    command.build();
    let mut options = command.get_arguments();
    let option = options.find(|option| option.get_long().is_some_and(|long| long == name))?;
    let count = option.get_num_args().filter(|_| !option.is_require_equals_set());
    Some(count.map_or(0, |count| count.min_values()))
}

/// mamake's options for `static[,subtype][:file]`. The dialect writes the other types itself.
fn export_options(value: &[u8]) -> Vec<OsString> {
    let mut parts = value.split(|&byte| byte == b':');
    if parts.next().and_then(|it| it.split(|&byte| byte == b',').next()) != Some(b"static") {
        return Vec::new();
    }
    let file = parts.next().filter(|file| !matches!(*file, b"" | b"-")).map(OsStr::from_bytes);
    let output = file.map(|file| with_value("--export-to", file));
    ["--export=portable".into()].into_iter().chain(output).collect()
}

#[cfg(test)]
mod tests {
    use crate::cli::Cli;
    use clap::CommandFactory;
    use std::ffi::OsString;

    #[test]
    fn each_word_goes_to_mamake_or_to_the_make() {
        for (line, sorted) in [
            ("bmake -kf --cache --cache all", "--dialect=bmake --cache -- -k -f --cache all"),
            ("bmake --jobs auto --dry-run -M", "--dialect=bmake -M -- -j 1C -n"),
            ("bmake --why a b c --new", "--dialect=bmake --why a b --new -- c"),
            ("bmake - -- --cache -M", "--dialect=bmake -- - -- --cache -M"),
            ("bmake --keep-going=no -f", "--dialect=bmake --keep-going=no -- -f"),
            (
                "bmake -kCa --directory b -m/ --sandbox",
                "--dialect=bmake --sandbox --directory a/b -- -k -m /",
            ),
            ("nmake -C -kj4 --new=1 --force", "--dialect=nmake -- -C -k -j 4 --new=1 --force"),
            ("nmake --profile --profile=out", "--dialect=nmake --profile=out -- --profile"),
            (
                "nmake -M static:M --mam=x",
                "--dialect=nmake --export=portable --export-to=M -- -M static:M -M x",
            ),
            (
                "mamake --dialect=nmake -Cdirf a -- -C",
                "--dialect=nmake --dialect=nmake -Cdirf -- a -- -C",
            ),
        ] {
            let words: Vec<OsString> = line.split(' ').map(OsString::from).collect();
            let make = crate::makefile::make_called(&words[0], &words[1..]);
            let found = crate::makefile::sort_arguments(&mut Cli::command(), make, &words[1..]);
            assert_eq!(found.unwrap().join(" ".as_ref()), sorted, "{line}");
        }
    }
}
