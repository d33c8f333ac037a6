//! The environment that commands get.

use super::Value;
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use mamake_dialect::text::Bytes;

/// A name and its value.
pub type EnvironmentEntry = (Bytes, Bytes);

#[derive(Default)]
pub struct Environment {
    /// Sorted, so that commands always get the same order.
    values: BTreeMap<Box<[u8]>, Value>,
    /// Whether the host has been given these values.
    pub is_known_to_host: bool,
}

impl Environment {
    pub fn new(entries: &[EnvironmentEntry]) -> Self {
        let entry = |(name, value): &EnvironmentEntry| (name[..].into(), value.clone().into());
        Self { values: entries.iter().map(entry).collect(), is_known_to_host: false }
    }

    pub fn get(&self, name: &[u8]) -> Option<&Value> {
        self.values.get(name)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.values.iter().map(|(name, value)| (&name[..], &value[..]))
    }

    pub fn set(&mut self, name: &[u8], value: &[u8]) {
        let is_changed = self.get(name).is_none_or(|old| **old != value);
        if is_changed && !name.is_empty() && !name.contains(&b'=') {
            self.values.insert(name.into(), Rc::new(value.into()));
            self.is_known_to_host = false;
        }
    }

    pub fn unset(&mut self, name: &[u8]) {
        self.is_known_to_host &= self.values.remove(name).is_none();
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }
}

/// What a directive of the `.export` family puts into the environment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Export {
    /// From now on the environment follows the variable.
    Listed,
    /// The expanded value, once.
    Once,
    /// The raw value, once.
    Literal,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ExportState {
    #[default]
    Private,
    /// The environment has the value, which is plain text.
    Exported,
    /// The value is expanded anew for each command.
    Volatile,
}

pub fn is_exportable(name: &[u8]) -> bool {
    !matches!(name, [] | [b'.' | b'-', ..] | [b'@' | b'%' | b'*' | b'!']) && !name.contains(&b'=')
}
