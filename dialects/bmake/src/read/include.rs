//! Finding and opening makefiles, and the variables that name the present one.

use super::input::Input;
use crate::expand::Mode;
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, Cursor, base_name, directory_name, fields, is_absolute, is_space, join};
use crate::variables::Scope;
use crate::{Make, limits};
use bstr::ByteSlice;
use mamake_core::frontend::{ReadError, read_text};
use mamake_core::host::{FileKind, HostError};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Required,
    Optional,
    /// Optional, and read as `.depend` is.
    Dependencies,
}

impl Make<'_> {
    /// The text of a file or, with `None`, of standard input. It is `None` if that cannot be opened.
    pub fn load(&mut self, path: Option<&[u8]>) -> Outcome<Option<Bytes>> {
        // A sandbox gives devices to commands only.
        if path == Some(b"/dev/null") {
            return Ok(Some(Bytes::new()));
        }
        let located = path.map(|path| self.locate(path));
        match read_text(self.host, located.as_deref()) {
            Ok(text) if text.contains_str("\r\n") => Ok(Some(text.replace("\r\n", "\n"))),
            Ok(text) => Ok(Some(text)),
            Err(ReadError::Host(HostError::Interrupted(signal))) => Err(Halt::Interrupted(signal)),
            Err(ReadError::Host(_)) => Ok(None),
            Err(ReadError::Content(cause)) => {
                self.fail(&cat![path.unwrap_or(b"(stdin)"), ": ", cause]);
                Err(Halt::Stop(2, "\n"))
            }
        }
    }

    pub(super) fn enter_file(&mut self, name: &[u8], text: Bytes) -> Outcome {
        if limits::INPUTS.check(self.reader.inputs.len() + 1).is_err() {
            self.fail(&cat![name, " is included here, and the includes never end"]);
        }
        self.obey(limits::INPUTS.check(self.reader.inputs.len() + 1))?;
        let (file, is_new) = self.graph.file(name);
        if is_new {
            self.append(Scope::Global, b".MAKE.MAKEFILES", name);
        } else {
            let allowed = self.reader.generated_text.spend(text.len() + limits::INCLUDE_OVERHEAD);
            self.obey(allowed)?;
        }
        if self.reader.is_in_depend_file {
            self.reader.optional_files.insert(name.into());
        }
        let input =
            Input::new(file, text, self.reader.branches.len(), self.reader.is_in_depend_file);
        self.reader.inputs.push(input);
        self.name_present_file();
        Ok(())
    }

    /// At the end of a file or of a pass through a loop.
    pub(super) fn leave_input(&mut self) -> Outcome {
        self.close_conditionals();
        if !self.repeat()?
            && let Some(input) = self.reader.inputs.pop()
            && input.repetition.is_none()
        {
            self.reader.is_in_depend_file = input.was_in_depend_file;
            self.name_present_file();
        }
        Ok(())
    }

    fn name_present_file(&mut self) {
        let mut files =
            self.reader.inputs.iter().rev().filter(|it| it.repetition.is_none()).map(|it| it.file);
        let (present, including) = (files.next(), files.next());
        for (file, variables) in [
            (present, [".PARSEDIR", ".PARSEFILE"]),
            (including, [".INCLUDEDFROMDIR", ".INCLUDEDFROMFILE"]),
        ] {
            let Some(name) = file.map(|file| self.graph.file_name(file)) else {
                variables.into_iter().for_each(|it| self.undefine(Scope::Global, it.as_bytes()));
                continue;
            };
            let directory =
                directory_name(&name).unwrap_or(&self.surroundings.source_directory).to_vec();
            self.define(variables[0], &directory);
            self.define(variables[1], base_name(&name));
        }
    }

    /// Returns whether the line, after its dot, is `include` or one of its variants.
    pub(super) fn read_include(&mut self, mut line: Cursor<'_>) -> Outcome<bool> {
        let variants = [
            ("include", Need::Required),
            ("sinclude", Need::Optional),
            ("-include", Need::Optional),
            ("dinclude", Need::Dependencies),
        ];
        let Some((_, need)) = variants.into_iter().find(|(word, _)| line.take(word)) else {
            return Ok(false);
        };
        line.skip_blanks();
        let closer = match line.next() {
            b'"' => b'"',
            b'<' => b'>',
            _ => {
                self.fail(b".include filename must be delimited by '\"' or '<'");
                return Ok(true);
            }
        };
        let name = line.take_while(|byte| byte != closer);
        if line.is_at_end() {
            self.fail(&cat!["Unclosed .include filename. '", closer, "' expected"]);
            return Ok(true);
        }
        let name = self.expand(name, Scope::Command, Mode::Lenient)?;
        self.include(&name, closer == b'>', need).map(|()| true)
    }

    /// Returns whether the line is an `include` as System V has it.
    pub(super) fn read_undotted_include(&mut self, line: &[u8]) -> Outcome<bool> {
        let (need, rest) = match line {
            [b's' | b'-', rest @ ..] => (Need::Optional, rest),
            _ => (Need::Required, line),
        };
        let Some(names) = rest
            .strip_prefix(b"include")
            .filter(|it| it.first().is_some_and(|&byte| is_space(byte)))
        else {
            return Ok(false);
        };
        let is_operator =
            |colon: usize| names.get(colon + 1).is_none_or(|&next| next == b':' || is_space(next));
        if memchr::memchr_iter(b':', names).any(is_operator) {
            return Ok(false);
        }
        let names = self.expand(names, Scope::Command, Mode::Lenient)?;
        // As in bmake, the last is read first.
        fields(&names).try_for_each(|name| self.include(name, false, need))?;
        Ok(true)
    }

    pub(super) fn include_if_present(&mut self, name: &[u8]) -> Outcome {
        self.include(name, true, Need::Optional)
    }

    fn include(&mut self, name: &[u8], is_system: bool, need: Need) -> Outcome {
        let mut path = is_absolute(name).then(|| name.to_vec());
        if path.is_none() && !is_system {
            let including = self.reader.place().map(|place| self.graph.file_name(place.file));
            let beside = including
                .as_deref()
                .and_then(directory_name)
                .map(|directory| join(directory, name));
            path = beside.filter(|path| self.stat(path).is_some());
            path = path.or_else(|| self.find_included(name)).or_else(|| self.find_file_for(name));
        }
        let path = path.or_else(|| self.find_system_makefile(name));
        // Opening a named pipe could wait for ever.
        let is_readable = |make: &mut Self, path: &[u8]| {
            make.stat(path).is_none_or(|it| it.kind != FileKind::Pipe)
        };
        let text = match &path {
            Some(path) if is_readable(self, path) => self.load(Some(path))?,
            _ => None,
        };
        match (path, text) {
            (Some(path), Some(text)) => {
                self.enter_file(&path, text)?;
                if need != Need::Required {
                    self.reader.optional_files.insert(path.into());
                }
                self.reader.is_in_depend_file |= need == Need::Dependencies;
            }
            _ if need != Need::Required => {}
            (Some(path), None) => self.fail(&cat!["Cannot open ", path]),
            (None, _) => self.fail(&cat!["Could not find ", name]),
        }
        Ok(())
    }
}
