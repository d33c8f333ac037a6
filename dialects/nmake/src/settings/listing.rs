//! Options as text: `$(-…)`, `$(+…)` and the help.

use super::table::{BUILT_IN, Kind};
use super::{Entry, Setting};
use crate::prelude::*;
use crate::text::{has_reference, join_tokens, quote};

impl Make<'_, '_> {
    fn option_value(&mut self, entry: &Entry) -> Outcome<Bytes> {
        if has_reference(&entry.value) {
            self.expand(&entry.value)
        } else {
            Ok(entry.value.clone())
        }
    }

    /// As the command line would set it.
    fn option_words(&mut self, index: usize, dashes: &str) -> Outcome<Bytes> {
        let entry = self.settings.entries[index].clone();
        let value = self.option_value(&entry)?;
        let is_default = entry.origin.is_none() && index >= BUILT_IN.len();
        let sign = if is_default { ":=" } else { "=" };
        Ok(match entry.kind {
            _ if value.is_empty() => cat![dashes, "no", entry.name],
            Kind::Flag if !is_default => cat![dashes, entry.name],
            Kind::List(b':' | b' ') => {
                let Kind::List(separator) = entry.kind else { return Ok(Bytes::new()) };
                let items = value.split(|&byte| byte == separator);
                join_tokens(items.map(|item| cat![dashes, entry.name, sign, quote(item)]))
            }
            _ => cat![dashes, entry.name, sign, quote(&value)],
        })
    }

    fn list_options(
        &mut self,
        dashes: &str,
        is_wanted: impl Fn(usize, &Entry) -> bool,
    ) -> Outcome<Bytes> {
        let mut list = Vec::new();
        for index in 0..self.settings.entries.len() {
            if is_wanted(index, &self.settings.entries[index]) {
                list.push(self.option_words(index, dashes)?);
            }
        }
        Ok(join_tokens(list))
    }

    /// The value of a variable whose name starts with `-` or `+`.
    pub fn option_variable(&mut self, name: &[u8]) -> Outcome<Bytes> {
        let is_passed = |entry: &Entry| entry.origin.is_some() && entry.is_passed_on;
        let (form, option) = match name {
            b"-" => return self.list_options("--", |_, entry| is_passed(entry)),
            b"+" => return self.list_options("", |_, entry| is_passed(entry)),
            b"--" => return self.list_options("--", |_, _| true),
            b"-+" => {
                return self
                    .list_options("--", |at, entry| at < BUILT_IN.len() && is_passed(entry));
            }
            b"-?" => {
                return self.list_options("--", |at, entry| {
                    at >= BUILT_IN.len() && entry.origin.is_none() && !entry.value.is_empty()
                });
            }
            [b'-', b'-' | b'?', ..] => name.split_at(2),
            _ => name.split_at(1),
        };
        let Some((index, is_negated)) = self.settings.find(option, false) else {
            return Ok(Bytes::new());
        };
        let entry = self.settings.entries[index].clone();
        let truth = |is_so: bool| if is_so { cat!["1"] } else { Bytes::new() };
        match form {
            b"--" => self.option_words(index, "--"),
            b"+" => self.option_words(index, ""),
            b"-?" => Ok(truth(entry.origin.is_some())),
            _ if is_negated => Ok(truth(entry.value.is_empty())),
            // Base rules write MAM if they see this. Here the engine does.
            _ if index == Setting::Mam as usize => Ok(Bytes::new()),
            _ => self.option_value(&entry),
        }
    }

    /// A line for each option whose name starts with `start`.
    pub fn describe_options(&self, start: &[u8]) -> Bytes {
        let mut text = cat!["make: [ options ] [ script ... ] [ target ... ]\nOPTIONS\n"];
        for entry in self.settings.entries.iter().filter(|entry| entry.name.starts_with(start)) {
            let letter =
                if entry.letter == 0 { Bytes::new() } else { cat![b'-', entry.letter, ", "] };
            let value = match entry.kind {
                Kind::Flag => "",
                Kind::Number => "=number",
                Kind::OptionalText => "[=string]",
                Kind::Text | Kind::List(_) => "=string",
            };
            let description = entry.description.replace("\\a", "").replace("\\b", "");
            text.extend(crate::text::trim(&cat![
                letter,
                "--",
                entry.name,
                value,
                "  ",
                description
            ]));
            text.push(b'\n');
        }
        text
    }
}
