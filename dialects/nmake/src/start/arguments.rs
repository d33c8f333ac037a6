//! The command line: options, assignments, other statements and targets, in any order.

use crate::prelude::*;
use crate::read::is_assignment;
use crate::text::{path, trim};
use crate::variables::Origin;

/// What is left to do of the command line once the makefiles are read.
#[derive(Default)]
pub struct Request {
    pub targets: Vec<Bytes>,
    pub scripts: Vec<Bytes>,
    /// The start of the names of the options to describe.
    help: Option<Bytes>,
}

impl Make<'_, '_> {
    /// Each line of a file such as `Makeargs` is an argument, or several if it starts with an option.
    fn stored_arguments(&mut self) -> Outcome<Vec<Bytes>> {
        let names = self.expand(b"$(MAKEARGS)")?;
        let Some(name) =
            names.split_str(":").find(|name| !name.is_empty() && self.stat(name).is_some())
        else {
            return Ok(Vec::new());
        };
        let text = self.read_file(Some(name))?;
        let lines = text
            .lines()
            .map(trim)
            .filter(|line| !matches!(line, [] | [b'#', ..] | [b'/', b'*', ..]));
        let split = |line: &[u8]| {
            if line.starts_with(b"-") {
                words(line).map(crate::text::unquote).collect()
            } else {
                vec![line.into()]
            }
        };
        Ok(lines.flat_map(split).collect())
    }

    pub(super) fn read_arguments(&mut self) -> Outcome<Request> {
        let mut all =
            self.stored_arguments()?.into_iter().chain(self.options.operands.iter().cloned());
        let (mut request, mut takes_options) = (Request::default(), true);
        self.variables.origin = Origin::CommandLine;
        while let Some(word) = all.next() {
            match &word[..] {
                b"" => {}
                b"--" => takes_options = false,
                [b'-', b'-', b'?', start @ ..] | [b'-', b'?', start @ ..] if takes_options => {
                    request.help = Some(start.into())
                }
                [b'-' | b'+', _, ..] if takes_options => self.set_option(&word, &mut all)?,
                _ if is_assignment(&word) && !word.contains(&b'\n') => {
                    self.run_plain(&word, None)?;
                    self.variables.scripts.push(word);
                }
                _ if word.find_byteset(b" \t\n:=").is_some() && self.stat(&word).is_none() => {
                    request.scripts.push(word.clone());
                    self.variables.scripts.push(word);
                }
                _ => request.targets.push(word),
            }
        }
        if self.options.force {
            self.settings.put(Setting::Force, b"1");
        }
        if self.settings.is_on(Setting::Mam) {
            let value = self.settings.text(Setting::Mam).to_vec();
            return Err(self.fail(&cat![
                "--mam=",
                value,
                ": only the command line can ask for MAM, as static[:file] or dynamic:file"
            ]));
        }
        Ok(request)
    }

    /// By now the makefiles have defined their options.
    pub(super) fn check_arguments(&mut self, request: &Request) -> Outcome<()> {
        if let Some(start) = &request.help {
            self.write_errors(&self.describe_options(start));
            return Err(Halt::Error(2));
        }
        let Some(word) = self.settings.first_undefined() else { return Ok(()) };
        let name = word
            .strip_prefix(b"--")
            .map_or(&word[..2], |long| long.split_str("=").next().unwrap_or(long));
        self.say(&cat![name, ": unknown option"]);
        Err(Halt::Error(2))
    }

    /// The name and the text of each makefile.
    pub(super) fn find_makefiles(&mut self) -> Outcome<Vec<(Bytes, Bytes)>> {
        let mut found = Vec::new();
        for name in self.settings.list(Setting::File) {
            found.push(match &name[..] {
                b"-" | b"/dev/null" => (cat!["/dev/null"], Bytes::new()),
                _ => {
                    let path = self.find_makefile(&name)?.unwrap_or_else(|| name.clone());
                    let text = self.read_file(Some(&path))?;
                    (name, text)
                }
            });
        }
        if !found.is_empty() {
            return Ok(found);
        }
        let conversions = self.variables.raw(b"MAKECONVERT");
        let (mut tried, mut pairs) = (Vec::new(), words(&conversions));
        while let (Some(names), Some(command)) = (pairs.next(), pairs.next()) {
            for name in self.expand(names)?.split_str(":") {
                if self.stat(name).is_some() {
                    let command =
                        crate::text::unquote(command).replace("$(>)", crate::text::quote(name));
                    let command = self.expand(&command)?;
                    return Ok(vec![(name.into(), self.output_of(&command, true)?)]);
                }
                tried.push(name.to_vec());
            }
        }
        let names = self.expand(b"$(MAKEFILES)")?;
        for view in self.in_views(b".") {
            for name in names.split_str(":") {
                let path = path::in_directory(&view, name);
                if self.stat(&path).is_some() && !self.is_directory(&path) {
                    return Ok(vec![(name.into(), self.read_file(Some(&path))?)]);
                }
            }
        }
        tried.extend(names.split_str(":").map(Bytes::from));
        let message = cat!["a makefile must be specified when ", tried.join(&b','), " omitted"];
        // A parent may have asked for a common action, which needs no makefile.
        if self.settings.is_on(Setting::ErrorId) {
            self.warn(&message);
            return Ok(Vec::new());
        }
        Err(self.fail(&message))
    }
}
