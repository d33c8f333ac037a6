//! Options: those that are built in, and those that makefiles define with `set option`.

mod help;
mod table;

pub use help::Help;
pub use table::{BUILT_IN, OptionKind, Setting};

use crate::text::number;
use crate::variables::Origin;
use alloc::rc::Rc;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::Bytes;
use table::OPTIONAL_VALUES;

/// A longer name could be abbreviated in too many ways to try.
const LONGEST_ABBREVIATED: usize = 48;

/// The one bit of `--questionable` that has a meaning here.
pub const NO_CHAIN_THROUGH_UNCONSTRAINED: i64 = 0x0800_0000;

/// Whether the option with this letter is followed by a value.
pub fn takes_value(letter: u8) -> bool {
    let is_only_attached = [Setting::Corrupt, Setting::Regress]
        .map(|it| BUILT_IN[it as usize].letter)
        .contains(&letter);
    !is_only_attached
        && BUILT_IN.iter().any(|it| it.letter == letter && it.kind != OptionKind::Flag)
}

/// Whether an option of this name is built in.
pub fn has_long_option(name: &[u8]) -> bool {
    BUILT_IN.iter().any(|it| it.name.as_bytes() == name)
}

/// How a makefile or the engine describes an option.
#[derive(Default)]
pub struct OptionHelp {
    pub value_name: Bytes,
    pub default: Bytes,
    pub description: Bytes,
    /// The base name of the makefile that defines the option. Empty for one that is built in.
    pub source: Bytes,
}

#[derive(Clone)]
pub struct OptionEntry {
    pub name: Bytes,
    pub letter: u8,
    /// Whether `-letter` turns the option off, and `+letter` on.
    pub is_letter_inverse: bool,
    pub kind: OptionKind,
    /// Empty if the option is off.
    pub value: Bytes,
    /// Where the value comes from. `None` if it is a default.
    pub origin: Option<Origin>,
    /// The value when none is given.
    pub implied: Bytes,
    pub is_value_optional: bool,
    /// Whether the option can change what a compiler's probe finds.
    pub affects_probe: bool,
    pub is_passed_on: bool,
    /// The function that is called with each new value.
    pub function: Option<Bytes>,
    pub help: Rc<OptionHelp>,
}

#[derive(Clone)]
pub struct Settings {
    pub entries: Vec<OptionEntry>,
    /// The command line's unknown options, which a makefile may yet define.
    pub undefined: Vec<Bytes>,
}

impl Default for Settings {
    fn default() -> Self {
        let entries = BUILT_IN.iter().enumerate().map(|(index, option)| {
            let optional = OPTIONAL_VALUES.iter().find(|(it, _)| *it as usize == index);
            OptionEntry {
                name: option.name.into(),
                letter: option.letter,
                is_letter_inverse: index == Setting::Exec as usize,
                kind: option.kind,
                value: option.default.into(),
                origin: None,
                implied: optional.map_or("1", |(_, value)| value).into(),
                is_value_optional: optional.is_some(),
                affects_probe: false,
                is_passed_on: option.is_passed_on,
                function: None,
                help: Rc::new(OptionHelp {
                    value_name: option.value_name.into(),
                    description: option.description.into(),
                    ..Default::default()
                }),
            }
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

    pub fn is_from_command_line(&self, setting: Setting) -> bool {
        self.entries[setting as usize].origin == Some(Origin::CommandLine)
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

    /// Like [`Self::put`], unless the option has been set.
    pub fn put_default(&mut self, setting: Setting, value: &[u8]) {
        if self.entries[setting as usize].origin.is_none() {
            self.put(setting, value);
        }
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
        let only = |fits: &dyn Fn(&[u8]) -> bool| {
            let mut all = (0..self.entries.len()).filter(|&at| fits(&self.entries[at].name));
            all.next().filter(|_| may_be_short && all.next().is_none())
        };
        let by_start = |name: &[u8]| {
            only(&|full| full.starts_with(name)).or_else(|| {
                only(&|full| full.len() <= LONGEST_ABBREVIATED && abbreviates(name, full))
            })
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

    /// Whether `name`, which may go on with `=value`, is an option.
    pub fn knows_option(&self, name: &[u8]) -> bool {
        self.find(name.split_str("=").next().unwrap_or(name), false).is_some()
    }
}

/// Whether `short` is made of the starts of the words in `full`, as `arclean` is for `archive-clean`.
fn abbreviates(short: &[u8], full: &[u8]) -> bool {
    let (word, rest) = full.split_once_str("-").unwrap_or((full, b""));
    let shared = short.iter().zip(word).take_while(|(left, right)| left == right).count();
    (1..=shared).any(|length| match &short[length..] {
        [] => true,
        [b'-', tail @ ..] | tail => abbreviates(tail, rest),
    })
}
