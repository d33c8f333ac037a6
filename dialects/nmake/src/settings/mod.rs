//! Options: those that are built in, and those that makefiles define with `set option`.

mod listing;
mod table;

pub use table::Setting;

use crate::prelude::*;
use crate::text::{self, is_set, unquote};
use crate::variables::Origin;
use table::{BUILT_IN, Kind};

/// Whether the option with this letter is followed by a value.
pub fn takes_value(letter: u8) -> bool {
    BUILT_IN
        .iter()
        .any(|it| it.letter == letter && !matches!(it.kind, Kind::Flag | Kind::OptionalText))
}

/// Whether an option of this name is built in.
pub fn has_long_option(name: &[u8]) -> bool {
    BUILT_IN.iter().any(|it| it.name.as_bytes() == name)
}

#[derive(Clone)]
struct Entry {
    name: Bytes,
    letter: u8,
    kind: Kind,
    /// Empty if the option is off.
    value: Bytes,
    /// Who set it. `None` if the value is a default.
    origin: Option<Origin>,
    /// The value when none is given.
    implied: Bytes,
    is_passed_on: bool,
    /// The function that hears of each new value.
    function: Option<Bytes>,
    description: Bytes,
}

#[derive(Clone)]
pub struct Settings {
    entries: Vec<Entry>,
    /// From the command line, for a makefile to define.
    undefined: Vec<Bytes>,
}

impl Default for Settings {
    fn default() -> Self {
        let entries = BUILT_IN.iter().map(|option| Entry {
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
        text::number(self.text(setting))
    }

    pub fn list(&self, setting: Setting) -> Vec<Bytes> {
        let Kind::List(separator) = self.entries[setting as usize].kind else { return Vec::new() };
        let items = self.text(setting).split(|&byte| byte == separator);
        items.filter(|item| !item.is_empty()).map(Bytes::from).collect()
    }

    /// Changes a value, but not whether nested runs get it.
    pub fn put(&mut self, setting: Setting, value: &[u8]) {
        self.entries[setting as usize].value = value.into();
    }

    pub fn first_undefined(&self) -> Option<&Bytes> {
        self.undefined.first()
    }

    fn by_letter(&self, letter: u8) -> Option<usize> {
        self.entries.iter().position(|entry| entry.letter == letter)
    }

    /// The option that a name means, and whether it is negated. Hyphens do not count.
    fn find(&self, name: &[u8], may_be_short: bool) -> Option<(usize, bool)> {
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
}

impl Make<'_, '_> {
    /// Whether `name`, which may go on with `=value`, is an option.
    pub fn knows_option(&self, name: &[u8]) -> bool {
        self.settings.find(name.split_str("=").next().unwrap_or(name), false).is_some()
    }

    /// The `set` statement, after expansion.
    pub fn set_options(&mut self, text: &[u8]) -> Outcome<()> {
        let mut all = words(text).map(unquote);
        while let Some(word) = all.next() {
            self.set_option(&word, &mut all)?;
        }
        Ok(())
    }

    /// Takes `--name=value`, `name=value`, `-letters` or `+letters`.
    pub fn set_option(
        &mut self,
        word: &[u8],
        rest: &mut dyn Iterator<Item = Bytes>,
    ) -> Outcome<()> {
        let (sign, mut letters) = match word {
            b"--" => return Ok(()),
            [b'-', b'-', name @ ..] => return self.set_by_name(name),
            [sign @ (b'-' | b'+'), letters @ ..] => (*sign, letters),
            name => return self.set_by_name(name),
        };
        while let [letter, after @ ..] = letters {
            let Some(index) = self.settings.by_letter(*letter) else {
                return self.defer(&cat![sign, letters], &[sign, *letter]);
            };
            let entry = &self.settings.entries[index];
            if matches!(entry.kind, Kind::Flag | Kind::OptionalText) || sign == b'+' {
                let is_inverse = BUILT_IN
                    .get(index)
                    .is_some_and(|it| it.default == "1" && it.kind == Kind::Flag);
                let is_on = (sign == b'-') != is_inverse;
                let value = if is_on { entry.implied.clone() } else { Bytes::new() };
                self.change_option(index, value)?;
                letters = after;
                continue;
            }
            let Some(value) = (!after.is_empty()).then(|| after.to_vec()).or_else(|| rest.next())
            else {
                self.fail_here(&cat![sign, letter, ": value expected"]);
                return Err(Halt::Error(2));
            };
            return self.change_option(index, value);
        }
        Ok(())
    }

    /// A makefile may yet define an option that the command line uses.
    fn defer(&mut self, word: &[u8], shown: &[u8]) -> Outcome<()> {
        if self.variables.origin == Origin::CommandLine && self.reader.place.is_none() {
            self.settings.undefined.push(word.into());
        } else {
            self.warn_here(&cat![shown, ": unknown option"]);
        }
        Ok(())
    }

    fn set_by_name(&mut self, word: &[u8]) -> Outcome<()> {
        let (mut name, value) =
            word.split_once_str("=").map_or((word, None), |(name, value)| (name, Some(value)));
        let operator =
            name.last().copied().filter(|last| value.is_some() && b":+-&|^".contains(last));
        name = &name[..name.len() - usize::from(operator.is_some())];
        let Some((index, is_negated)) = self.settings.find(name, true) else {
            return self.defer(&cat!["--", word], name);
        };
        let entry = &mut self.settings.entries[index];
        let (old, new) = (text::number(&entry.value), value.map_or(0, text::number));
        let value = match (operator, value) {
            _ if is_negated => Bytes::new(),
            (Some(b':'), Some(value)) => {
                if entry.origin.is_none() {
                    entry.value = if is_set(value) { value.into() } else { Bytes::new() };
                }
                return Ok(());
            }
            (Some(b'+'), _) => cat![old.wrapping_add(new)],
            (Some(b'-'), _) => cat![old.wrapping_sub(new)],
            (Some(b'&'), _) => cat![old & new],
            (Some(b'|'), _) => cat![old | new],
            (Some(_), _) => cat![old ^ new],
            (None, None) => entry.implied.clone(),
            (None, Some(b"1")) if entry.kind == Kind::OptionalText => entry.implied.clone(),
            (None, Some(value)) => value.into(),
        };
        self.change_option(index, value)
    }

    fn change_option(&mut self, index: usize, value: Bytes) -> Outcome<()> {
        let origin = self.variables.origin;
        let entry = &mut self.settings.entries[index];
        let is_zero = value.is_empty() || text::whole_number(&value) == Some(0);
        let value = match entry.kind {
            _ if index == Setting::Option as usize => return self.define_option(&value),
            _ if index == Setting::ByName as usize => {
                return self.nested(|make| make.set_options(&value));
            }
            Kind::List(_) if value.is_empty() => value,
            Kind::List(separator) if !entry.value.is_empty() => cat![entry.value, separator, value],
            Kind::List(_) => value,
            _ if entry.origin == Some(Origin::CommandLine) && origin < Origin::CommandLine => {
                return Ok(());
            }
            _ if is_zero => Bytes::new(),
            Kind::Flag => cat!["1"],
            Kind::Number if text::whole_number(&value).is_none() => {
                let message = cat![entry.name, b'=', value, ": a number is expected"];
                self.fail_here(&message);
                return Err(Halt::Error(2));
            }
            Kind::Number => cat![text::number(&value)],
            Kind::Text | Kind::OptionalText => value,
        };
        entry.origin = entry.origin.max(Some(origin.min(Origin::CommandLine)));
        entry.value = value.clone();
        if let Some(function) = entry.function.clone() {
            let function = self.atoms.get_or_add(&function);
            self.call(function, &value)?;
        }
        if index == Setting::Never as usize && !value.is_empty() {
            self.change_option(Setting::Exec as usize, Bytes::new())?;
        }
        Ok(())
    }

    /// `definition` is `letter;name;type;function;description;values`, with any separator.
    fn define_option(&mut self, definition: &[u8]) -> Outcome<()> {
        let (letter, separator, fields) = match *definition {
            [letter, separator, ref fields @ ..] if letter.is_ascii_alphanumeric() => {
                (letter, separator, fields)
            }
            [separator, ref fields @ ..] => (0, separator, fields),
            [] => return Ok(()),
        };
        // A doubled separator stands for itself.
        let fields = fields.replace([separator; 2], [0]);
        let mut fields =
            fields.split(|&byte| byte == separator).map(|it| it.replace([0], [separator]));
        let [name, kind, function, description, values] =
            [(); 5].map(|()| fields.next().unwrap_or_default());
        if name.is_empty() {
            return Err(self.fail_here(&cat![definition, ": the option has no name"]));
        }
        let implied = values.split_str(":").find_map(|it| it.strip_prefix(b"!")).unwrap_or(b"1");
        let entry = Entry {
            letter,
            kind: match (kind.contains(&b's'), kind.contains(&b'v')) {
                (true, true) => Kind::OptionalText,
                (true, false) => Kind::Text,
                _ if kind.contains(&b'n') => Kind::Number,
                _ => Kind::Flag,
            },
            value: Bytes::new(),
            origin: None,
            implied: implied.into(),
            is_passed_on: !kind.contains(&b'x'),
            function: Some(function).filter(|it| !matches!(&it[..], b"" | b"-")),
            description,
            name,
        };
        if self.settings.find(&entry.name, false).is_none_or(|(_, is_negated)| is_negated) {
            self.settings.entries.push(entry);
        }
        self.retry_options()
    }

    fn retry_options(&mut self) -> Outcome<()> {
        let origin = core::mem::replace(&mut self.variables.origin, Origin::CommandLine);
        let place = self.reader.place.take();
        let waiting = core::mem::take(&mut self.settings.undefined);
        let outcome =
            waiting.iter().try_for_each(|word| self.set_option(word, &mut core::iter::empty()));
        (self.variables.origin, self.reader.place) = (origin, place);
        outcome
    }
}
