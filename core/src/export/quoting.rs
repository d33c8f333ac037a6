//! Scripts of many lines, for formats in which a command has only one.

use crate::plan::Rule;
use crate::text::shell;
use alloc::{format, vec::Vec};
use hashbrown::HashMap;

/// Linux takes 128 KiB in one argument.
pub(super) const LONGEST_COMMAND: usize = 127 << 10;

/// Each line of `script` as a quoted word, from which `printf '%b\n'` makes it again. The bytes in
/// `avoided` are not in the words.
pub(super) fn printable_lines(script: &[u8], avoided: &[u8]) -> Vec<Vec<u8>> {
    let word = |line: &[u8]| {
        let (mut escaped, mut word) = (Vec::new(), Vec::new());
        for &byte in line {
            match byte {
                b'\\' => escaped.extend_from_slice(br"\\"),
                _ if (byte.is_ascii_control() && byte != b'\t') || avoided.contains(&byte) => {
                    escaped.extend(format!("\\0{byte:03o}").bytes());
                }
                _ => escaped.push(byte),
            }
        }
        shell::push_quoted(&mut word, &escaped);
        word
    };
    script.split(|&byte| byte == b'\n').map(word).collect()
}

/// What comes before such words, and after them, in the command that runs a rule's action.
pub(super) fn around_action(rule: &Rule) -> (&'static [u8], Vec<u8>) {
    let mut end = Vec::from(b")\"");
    if !rule.is_virtual {
        let mut target = Vec::new();
        shell::push_path(&mut target, &rule.path);
        // Parents follow every run of an action, even one that leaves its target alone.
        end.extend(
            [b" || { s=$?; rm -f ", &target[..], b"; exit $s; }; touch -c ", &target].concat(),
        );
    }
    (br#"sh -c "$(printf '%b\n' "#, end)
}

/// Numbers the preludes of actions, so that each is written once.
#[derive(Default)]
pub(super) struct Preludes(HashMap<Vec<u8>, usize>);

impl Preludes {
    /// The number of `prelude`, and whether it is new.
    pub fn number(&mut self, prelude: &[u8]) -> (usize, bool) {
        let next = self.0.len() + 1;
        let number = *self.0.entry_ref(prelude).or_insert(next);
        (number, number == next)
    }
}
