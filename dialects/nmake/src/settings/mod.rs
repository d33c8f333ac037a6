//! Options: those that are built in, and those that makefiles define with `set option`.

mod table;

pub use table::{BUILT_IN, OptionKind, Setting};

use crate::text::{number, trim};
use crate::variables::Origin;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;

/// Whether the option with this letter is followed by a value.
pub fn takes_value(letter: u8) -> bool {
    BUILT_IN.iter().any(|it| {
        it.letter == letter && !matches!(it.kind, OptionKind::Flag | OptionKind::OptionalText)
    })
}

/// Whether an option of this name is built in.
pub fn has_long_option(name: &[u8]) -> bool {
    BUILT_IN.iter().any(|it| it.name.as_bytes() == name)
}

#[derive(Clone)]
pub struct OptionEntry {
    pub name: Bytes,
    pub letter: u8,
    pub kind: OptionKind,
    /// Empty if the option is off.
    pub value: Bytes,
    /// Where the value comes from. `None` if it is a default.
    pub origin: Option<Origin>,
    /// The value when none is given.
    pub implied: Bytes,
    pub is_passed_on: bool,
    /// The function that is called with each new value.
    pub function: Option<Bytes>,
    pub description: Bytes,
}

#[derive(Clone)]
pub struct Settings {
    pub entries: Vec<OptionEntry>,
    /// The command line's unknown options, which a makefile may yet define.
    pub undefined: Vec<Bytes>,
}

impl Default for Settings {
    fn default() -> Self {
        let entries = BUILT_IN.iter().map(|option| OptionEntry {
            name: option.name.into(),
            letter: option.letter,
            kind: option.kind,
            value: option.default.into(),
            origin: None,
            implied: match option.name {
                "regress" => "message",
                "writeobject" | "writestate" => "-",
                _ => "1",
            }
            .into(),
            is_passed_on: option.is_passed_on,
            function: None,
            description: Bytes::new(),
        });
        Self { entries: entries.collect(), undefined: Vec::new() }
    }
}

impl Settings {
    pub fn text(&self, setting: Setting) -> &[u8] {
        &self.entries[setting as usize].value
    }

    pub fn is_on(&self, setting: Setting) -> bool {
        !self.text(setting).is_empty()
    }

    pub fn number(&self, setting: Setting) -> i64 {
        number(self.text(setting))
    }

    pub fn list(&self, setting: Setting) -> Vec<Bytes> {
        let OptionKind::List(separator) = self.entries[setting as usize].kind else {
            return Vec::new();
        };
        let items = self.text(setting).split(|&byte| byte == separator);
        items.filter(|item| !item.is_empty()).map(Bytes::from).collect()
    }

    /// Sets an option's value without marking it as set, so that `$(-)` does not pass it to nested
    /// runs.
    pub fn put(&mut self, setting: Setting, value: &[u8]) {
        self.entries[setting as usize].value = value.into();
    }

    pub fn first_undefined(&self) -> Option<&Bytes> {
        self.undefined.first()
    }

    pub fn by_letter(&self, letter: u8) -> Option<usize> {
        self.entries.iter().position(|entry| entry.letter == letter)
    }

    /// The option that a name means, and whether it is negated. Hyphens do not count.
    pub fn find(&self, name: &[u8], may_be_short: bool) -> Option<(usize, bool)> {
        fn letters(name: &[u8]) -> impl Iterator<Item = &u8> {
            name.iter().filter(|byte| !b"-_".contains(byte))
        }
        let exactly = |name: &[u8]| {
            self.entries.iter().position(|entry| letters(&entry.name).eq(letters(name)))
        };
        let by_start = |name: &[u8]| {
            let mut all =
                (0..self.entries.len()).filter(|&at| self.entries[at].name.starts_with(name));
            all.next().filter(|_| may_be_short && all.next().is_none())
        };
        let either = |search: &dyn Fn(&[u8]) -> Option<usize>| {
            let negated = || Some((search(name.strip_prefix(b"no")?)?, true));
            search(name).map(|at| (at, false)).or_else(negated)
        };
        match name {
            [letter] => self.by_letter(*letter).map(|at| (at, false)),
            _ => either(&exactly).or_else(|| either(&by_start)),
        }
    }

    /// A line for each option whose name starts with `start`.
    pub fn describe_options(&self, start: &[u8]) -> Bytes {
        let mut text = cat!["make: [ options ] [ script ... ] [ target ... ]\nOPTIONS\n"];
        for entry in self.entries.iter().filter(|entry| entry.name.starts_with(start)) {
            let letter =
                if entry.letter == 0 { Bytes::new() } else { cat![b'-', entry.letter, ", "] };
            let value = match entry.kind {
                OptionKind::Flag => "",
                OptionKind::Number => "=number",
                OptionKind::OptionalText => "[=string]",
                OptionKind::Text | OptionKind::List(_) => "=string",
            };
            let description = entry.description.replace("\\a", "").replace("\\b", "");
            text.extend(trim(&cat![letter, "--", entry.name, value, "  ", description]));
            text.push(b'\n');
        }
        text
    }

    /// Whether `name`, which may go on with `=value`, is an option.
    pub fn knows_option(&self, name: &[u8]) -> bool {
        self.find(name.split_str("=").next().unwrap_or(name), false).is_some()
    }
}
