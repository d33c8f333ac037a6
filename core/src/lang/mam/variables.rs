//! MAM variables. The first value that a name gets is its value for good.

use crate::Options;
use crate::text::{makeflags, shell};
use alloc::{rc::Rc, vec::Vec};
use hashbrown::HashMap;

pub(super) struct Variable {
    pub value: Vec<u8>,
    /// The value without the parts that differ from run to run and mean nothing, if it has any.
    pub stable: Option<Vec<u8>>,
    /// How many variables were defined before it.
    position: usize,
}

/// A loop's variable and its present word.
#[derive(Clone)]
pub(super) struct Binding {
    pub name: Rc<[u8]>,
    pub value: Rc<[u8]>,
}

#[derive(Default)]
pub(super) struct Variables(HashMap<Vec<u8>, Variable>);

impl Variables {
    /// The variables that are there before the first line, those that win coming first.
    pub fn new(options: &Options) -> Self {
        let mut variables = Self::default();
        for (name, value) in options.assignments.iter().rev() {
            variables.define(name, value);
            variables.define(&[name, &b".FORCE"[..]].concat(), value);
        }
        let mut meaningful = Vec::new();
        for (is_set, name, option) in [
            (options.debug_symbols, "-debug-symbols", "-G"),
            (options.strip_symbols, "-strip-symbols", "-S"),
        ] {
            if is_set {
                variables.define(name.as_bytes(), b"1");
                meaningful.push(option.into());
            }
        }
        let stable = join_arguments(&meaningful, &options.operands);
        variables.define_varying(b"MAMAKEARGS", &nested_arguments(options), Some(&stable));
        let program = options.variable(b"MAMAKE").unwrap_or(&options.program);
        variables.define_varying(b"MAMAKE", program, Some(b"mamake"));
        variables.define(b"PWD", &options.directory);
        for (name, value) in options.environment.iter().rev() {
            let stable = match &name[..] {
                // mamake itself puts its options and its jobserver there.
                b"MAMAKEFLAGS" => Some(Vec::new()),
                b"MAKEFLAGS" => Some(makeflags::without_jobs(value)),
                _ => None,
            };
            variables.define_varying(name, value, stable.as_deref());
        }
        variables
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn value(&self, name: &[u8]) -> Option<&[u8]> {
        self.0.get(name).map(|variable| &*variable.value)
    }

    /// The variable, if it is among the first `count` that were defined.
    pub fn among_first(&self, count: usize, name: &[u8]) -> Option<&Variable> {
        self.0.get(name).filter(|variable| variable.position < count)
    }

    /// The names, newest first.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_unstable_by_key(|(_, variable)| variable.position);
        entries.into_iter().rev().map(|(name, _)| &**name)
    }

    pub fn define(&mut self, name: &[u8], value: &[u8]) {
        self.define_varying(name, value, None);
    }

    pub fn define_varying(&mut self, name: &[u8], value: &[u8], stable: Option<&[u8]>) {
        let position = self.0.len();
        let variable = || Variable { value: value.into(), stable: stable.map(Vec::from), position };
        self.0.entry_ref(name).or_insert_with(variable);
    }
}

/// The arguments that a nested run gets, as shell text.
pub(crate) fn nested_arguments(options: &Options) -> Vec<u8> {
    join_arguments(&options.nested_options, &options.operands)
}

fn join_arguments(options: &[Vec<u8>], operands: &[Vec<u8>]) -> Vec<u8> {
    let mut text = Vec::new();
    for option in options {
        shell::push_word(&mut text, option);
        text.push(b' ');
    }
    if operands.iter().any(|operand| operand.starts_with(b"-")) {
        text.extend_from_slice(b"-- ");
    }
    for operand in operands {
        shell::push_quoted(&mut text, operand);
        text.push(b' ');
    }
    text.pop();
    text
}
