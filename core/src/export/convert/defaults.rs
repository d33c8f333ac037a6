//! The defaults of the variables that an export uses.

use super::build::Value;
use super::marked::{self, reference};
use super::paths::{Paths, TOP, Usage, is_of_system};
use super::variables::{Variables, is_inherited};
use crate::Options;
use crate::frontend::template::{HOST_TYPE, Template, is_flags, is_root, is_tool};
use crate::text::{path, split_word, words};
use alloc::vec::Vec;
use hashbrown::HashSet;

/// A default refers to other variables only down to this depth.
const DEEPEST_DEFAULT: usize = 32;

/// The variables that name the machine.
const OF_MACHINE: [&[u8]; 3] = [b"MACHINE", b"MACHINE_ARCH", HOST_TYPE];

/// Each of `used` with its default, after those that the default refers to. `machine` is what `uname -m` prints.
pub(super) fn define_all<'n>(
    used: impl Iterator<Item = &'n [u8]>,
    variables: &Variables,
    paths: &mut Paths,
    options: &Options,
    machine: &[u8],
) -> Vec<(Vec<u8>, Value)> {
    let (defined, seen, open) = Default::default();
    let mut definer = Definer { options, variables, paths, machine, defined, seen, open };
    used.for_each(|name| definer.define(name));
    definer.defined
}

/// Whether the user has given the variable this value, and no build file.
fn is_given(options: &Options, name: &[u8], value: &[u8]) -> bool {
    options.variable(name) == Some(value) || options.operands.contains(&[name, value].join(&b'='))
}

struct Definer<'a> {
    options: &'a Options,
    variables: &'a Variables,
    paths: &'a mut Paths,
    machine: &'a [u8],
    defined: Vec<(Vec<u8>, Value)>,
    seen: HashSet<Vec<u8>>,
    /// The variables whose defaults are being worked out.
    open: Vec<Vec<u8>>,
}

impl Definer<'_> {
    fn define(&mut self, name: &[u8]) {
        if !self.seen.insert(name.into()) {
            return;
        }
        self.open.push(name.into());
        let value = match self.variables.get(name) {
            _ if name == TOP => Value::Top,
            Some(value)
                if OF_MACHINE.contains(&name) && self.is_about_this_machine(name, value) =>
            {
                Value::Output("uname -m")
            }
            Some(value) if !is_inherited(name) => Value::Text(self.default_of(name, value)),
            _ => Value::Inherited,
        };
        if let Value::Text(text) = &value {
            marked::names(text).for_each(|name| self.define(name));
        }
        self.open.pop();
        self.defined.push((name.into(), value));
    }

    fn is_about_this_machine(&self, name: &[u8], value: &Template) -> bool {
        value.text == self.machine || !name.starts_with(b"MACHINE")
    }

    fn default_of(&mut self, name: &[u8], value: &Template) -> Vec<u8> {
        let text = &value.text[..];
        if path::is_absolute(text) && is_given(self.options, name, text) {
            let (top, home) = (self.paths.top(), self.options.variable(b"HOME"));
            let is_inherited = self.options.environment.contains(&(name.into(), text.into()));
            match name {
                _ if is_root(name)
                    && path::is_within(top, &path::canonical(text))
                    && home != Some(text) =>
                {
                    return path::join(
                        &reference(TOP),
                        &path::relative(top, &path::canonical(text)),
                    );
                }
                b"DESTDIR" => return Vec::new(),
                b"INSTALLROOT" | b"PACKAGEROOT" => return reference(b"HOME"),
                b"PREFIX" | b"prefix" if is_inherited && !is_of_system(text) => {
                    return b"/usr/local".into();
                }
                _ if is_tool(name) => {
                    let (program, _) = split_word(text);
                    return [path::base_name(program), &text[program.len()..]].concat();
                }
                _ => {}
            }
        }
        let is_deep = self.open.len() > DEEPEST_DEFAULT;
        let marked = if is_deep { text.into() } else { self.variables.mark(value, &self.open) };
        let marked = self.paths.replace(&marked, Usage::Default(&self.open));
        if is_flags(name) { words(&marked).collect::<Vec<_>>().join(&b' ') } else { marked }
    }
}
