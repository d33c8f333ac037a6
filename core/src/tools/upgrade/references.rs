//! Turns the `${...}` that mamake would expand into `%{...}`, and leaves the shell's alone.

use crate::lang::mam::{Level, find_outside_braces, name_and_operator};
use crate::text::shell;
use alloc::vec::Vec;
use hashbrown::HashSet;

const BUILT_IN: [&str; 7] = ["@", "<", "^", "?", "MAMAKE", "MAMAKEARGS", "PWD"];

pub(super) struct References<'a> {
    pub level: Level,
    /// The variables that are sure to have a value.
    pub defined: &'a HashSet<Vec<u8>>,
}

impl References<'_> {
    /// Also gives the names of the variables that `text` refers to.
    pub fn rewrite(&self, text: &[u8]) -> (Vec<u8>, Vec<Vec<u8>>) {
        let (mut output, mut names, mut rest) = (Vec::new(), Vec::new(), text);
        while let Some(at) =
            memchr::memmem::find(rest, b"${").filter(|_| self.level.allows_old_forms())
        {
            output.extend_from_slice(&rest[..at]);
            let inner = &rest[at + 2..];
            let Some((name, operator)) = name_and_operator(inner, true) else {
                return ([&output[..], &rest[at..]].concat(), names);
            };
            let is_closed =
                operator == b'}' || find_outside_braces(&inner[name.len() + 1..], b'}').is_some();
            // An operand follows as any other text does, so only the start of a reference changes.
            let start = match operator {
                b'}' => self.plain(name),
                b'?' | b'+' | b'-' if is_closed => [b"%{", name, &[operator]].concat(),
                _ => [b"${", name, &[operator]].concat(),
            };
            output.extend(start);
            names.push(name.into());
            rest = &inner[name.len() + 1..];
        }
        output.extend_from_slice(rest);
        (output, names)
    }

    fn plain(&self, name: &[u8]) -> Vec<u8> {
        let is_for_shell = !self.level.is_loose() || shell::is_variable_name(name);
        if self.defined.contains(name) || BUILT_IN.iter().any(|it| it.as_bytes() == name) {
            [b"%{", name, b"}"].concat()
        } else if name.starts_with(b"-") {
            [b"%{", name, b"+1}"].concat()
        } else if name.starts_with(b"mam_") || !is_for_shell {
            [b"%{", name, b"-}"].concat()
        } else if shell::is_variable_name(name) && name.iter().any(u8::is_ascii_uppercase) {
            // It may come from the command line, which the shell would not see.
            [b"%{", name, b"-${", name, b"}}"].concat()
        } else {
            [b"${", name, b"}"].concat()
        }
    }
}
