//! The original MAM's variables, which are the shell's.
//!
//! An action keeps its references, and is given the assignments that they need. Only the names of rules
//! are expanded here, so that need not cover all of the shell.

use super::template::substitute;
use crate::Options;
use crate::frontend::template::{ROOTS, Template, keeps_references};
use crate::limits::{self, Allowance};
use crate::report::Problem;
use crate::text::shell;
use alloc::{collections::BTreeSet, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;

struct Definition {
    /// A line of shell.
    assignment: Vec<u8>,
    /// The earlier definitions that the assignment refers to.
    uses: Vec<usize>,
    /// `None` if only a shell could tell.
    value: Option<Template>,
    name: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Variables {
    definitions: Vec<Definition>,
    latest: HashMap<Vec<u8>, usize>,
}

fn name_length(text: &[u8]) -> usize {
    let length =
        text.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count();
    if shell::is_variable_name(&text[..length]) { length } else { 0 }
}

impl Variables {
    pub fn new(options: &Options) -> Self {
        let mut variables = Self::default();
        for (name, value) in
            options.assignments.iter().filter(|(name, _)| shell::is_variable_name(name))
        {
            variables.define_as_text(name, value);
        }
        variables
    }

    /// At the top level a variable keeps the value that it has. Inside a rule it gets the new one.
    pub fn set(
        &mut self,
        options: &Options,
        allowance: &mut Allowance,
        name: &[u8],
        text: &[u8],
        is_nested: bool,
    ) -> Result<(), Problem> {
        if !shell::is_variable_name(name) {
            return Err(Problem::Syntax("setv", "it needs the name of a shell variable"));
        }
        if !is_nested && self.latest.contains_key(name) {
            return Ok(());
        }
        if let Some(value) = options.variable(name).filter(|_| !is_nested) {
            self.define_as_text(name, value);
            return Ok(());
        }
        let mut bytes = text.iter();
        let mut is_open = false;
        while let Some(byte) = bytes.next() {
            is_open ^= *byte == b'"' || (*byte == b'\\' && bytes.next().is_none());
        }
        if is_open {
            return Err(Problem::Syntax(
                "setv",
                "a quote is left open, or a backslash ends the value",
            ));
        }
        let value = self.evaluate(options, allowance, text, true)?;
        // A quote in the value closes ours, so spaces in such a value need the plain text.
        let inside = text.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\""));
        let inside = inside.filter(|it| !it.contains(&b'"')).unwrap_or(text);
        let assignment = match &value {
            Some(value) if inside.contains(&b'"') => literal_assignment(name, value),
            _ => [name, b"=\"", inside, b"\""].concat(),
        };
        // The test lets an exported script take the value from its own environment.
        let test = [b"[ \"${", name, b"+set}\" ] || "].concat();
        let assignment = [if is_nested { &[][..] } else { &test }, &assignment].concat();
        let uses: Vec<usize> = self.used_by(text).collect();
        let value = value.map(|value| {
            let template =
                keeps_references(options).then(|| self.substitute(&text.replace("\"", ""), &uses));
            template.flatten().filter(|it| it.text == value).unwrap_or(value.into())
        });
        self.define(Definition { assignment, uses, value, name: name.into() });
        Ok(())
    }

    pub fn expand_name(
        &self,
        options: &Options,
        allowance: &mut Allowance,
        text: &[u8],
    ) -> Result<Vec<u8>, Problem> {
        self.evaluate(options, allowance, text, false)?
            .ok_or_else(|| Problem::NeedsShell(text.into()))
    }

    /// Whether `text` has a `${NAME}` that has no value.
    pub fn lacks_any_in(&self, options: &Options, text: &[u8]) -> bool {
        text.split_str("${")
            .skip(1)
            .map(|rest| &rest[..name_length(rest)])
            .any(|name| !self.latest.contains_key(name) && options.variable(name).is_none())
    }

    /// The definitions that `text` refers to, as they are now.
    pub fn used_by<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        text.split(|&byte| byte == b'$').skip(1).filter_map(|rest| {
            let rest = rest.strip_prefix(b"{#").or(rest.strip_prefix(b"{")).unwrap_or(rest);
            self.latest.get(&rest[..name_length(rest)]).copied()
        })
    }

    /// `text` with the values of the definitions that it uses, if it can do without their assignments.
    pub fn substitute(&self, text: &[u8], used: &[usize]) -> Option<Template> {
        let mut by_name = HashMap::new();
        for &index in used {
            if *by_name.entry(&self.definitions[index].name[..]).or_insert(index) != index {
                return None;
            }
        }
        substitute(text, |name| Some(self.definitions[*by_name.get(name)?].value.as_ref()))
    }

    /// The values of those [`ROOTS`] that have one.
    pub fn roots(&self) -> Vec<(Vec<u8>, Vec<u8>)> {
        let root = |name: &&str| {
            let Definition { name, value, .. } =
                &self.definitions[*self.latest.get(name.as_bytes())?];
            Some((name.clone(), value.as_ref()?.text.clone()))
        };
        ROOTS.iter().filter_map(root).collect()
    }

    /// The lines that give these definitions their values.
    pub fn assignments(&self, used: &[usize]) -> Vec<u8> {
        let (mut needed, mut pending) = (BTreeSet::new(), used.to_vec());
        while let Some(index) = pending.pop() {
            if needed.insert(index) {
                pending.extend(&self.definitions[index].uses);
            }
        }
        needed
            .into_iter()
            .flat_map(|index| self.definitions[index].assignment.iter().chain(b"\n"))
            .copied()
            .collect()
    }

    fn define_as_text(&mut self, name: &[u8], value: &[u8]) {
        let assignment = literal_assignment(name, value);
        let value = Some(value.to_vec().into());
        self.define(Definition { assignment, uses: Vec::new(), value, name: name.into() });
    }

    fn define(&mut self, definition: Definition) {
        self.latest.insert(definition.name.clone(), self.definitions.len());
        self.definitions.push(definition);
    }

    /// `text` as a shell would expand it in double quotes, if that needs no shell.
    fn evaluate(
        &self,
        options: &Options,
        allowance: &mut Allowance,
        text: &[u8],
        drops_quotes: bool,
    ) -> Result<Option<Vec<u8>>, Problem> {
        // For each `${NAME-` that is open: where its word starts, and what stands in place of that word.
        let mut open: Vec<(usize, Option<&[u8]>)> = Vec::new();
        let (mut output, mut rest) = (Vec::new(), text);
        while let [byte, after @ ..] = rest {
            rest = after;
            match (byte, rest) {
                (b'\\', [next @ (b'$' | b'`' | b'"' | b'\\'), after @ ..]) => {
                    output.push(*next);
                    rest = after;
                }
                (b'"', _) if drops_quotes => {}
                (b'`', _) | (b'$', [b'(' | b'$', ..]) => return Ok(None),
                (b'}', _) if !open.is_empty() => {
                    if let Some((start, Some(value))) = open.pop() {
                        output.truncate(start);
                        output.extend_from_slice(value);
                    }
                }
                (b'$', _) if rest.starts_with(b"{") || name_length(rest) > 0 => {
                    let inner = rest.strip_prefix(b"{");
                    let (name, after) =
                        inner.unwrap_or(rest).split_at(name_length(inner.unwrap_or(rest)));
                    let value =
                        match self.latest.get(name).map(|&index| &self.definitions[index].value) {
                            Some(None) => return Ok(None),
                            Some(Some(value)) => Some(&value.text[..]),
                            None => options.variable(name),
                        };
                    allowance.spend(limits::OVERHEAD + value.map_or(0, <[u8]>::len))?;
                    let operator = after.strip_prefix(b":").unwrap_or(after);
                    let counted =
                        value.filter(|value| !value.is_empty() || operator.len() == after.len());
                    rest = match (inner, after, operator) {
                        (None, after, _) | (_, [b'}', after @ ..], _) if !name.is_empty() => {
                            output.extend_from_slice(value.unwrap_or_default());
                            after
                        }
                        (_, _, [sign @ (b'-' | b'+'), after @ ..]) if !name.is_empty() => {
                            let instead = if *sign == b'-' {
                                counted
                            } else {
                                counted.is_none().then_some(&b""[..])
                            };
                            open.push((output.len(), instead));
                            after
                        }
                        _ => return Ok(None),
                    };
                    limits::LINE.check(output.len())?;
                }
                _ => output.push(*byte),
            }
        }
        if open.is_empty() { Ok(Some(output)) } else { Err(Problem::Unterminated(text.into())) }
    }
}

fn literal_assignment(name: &[u8], value: &[u8]) -> Vec<u8> {
    let mut assignment = [name, b"="].concat();
    shell::push_quoted(&mut assignment, value);
    assignment
}
