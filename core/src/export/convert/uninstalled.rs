//! The headers and libraries that one directory of an nmake tree installs for those after it.
//!
//! nmake gives a compiler the options for the files that it finds. An export installs nothing, so it finds
//! none of these unless a build here has installed them.

use crate::plan::Rule;
use crate::text::{path, words};
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use bstr::ByteSlice;

#[derive(Default)]
pub(super) struct Uninstalled<'p> {
    /// The directories of the headers, each with a rule that installs one.
    headers: BTreeMap<&'p [u8], &'p Rule>,
    /// The other files by their names, each with its index in the plan.
    others: BTreeMap<&'p [u8], (usize, &'p Rule)>,
    /// A file for which an option had to be added.
    pub guessed: Option<&'p [u8]>,
}

impl<'p> Uninstalled<'p> {
    pub fn note(&mut self, index: usize, rule: &'p Rule) {
        if !rule.is_generated() || rule.present.is_some() || !path::is_absolute(&rule.name) {
            return;
        }
        let (directory, name) = path::split_last(&rule.name);
        match rule.name.rfind("/include/") {
            Some(at) => self
                .headers
                .extend([directory, &rule.name[..at + "/include".len()]].map(|it| (it, rule))),
            None if directory.contains_str("/lib") => _ = self.others.insert(name, (index, rule)),
            None => {}
        }
    }

    /// Adds to the action of `rule` the options that it would have had. Returns the rules of its libraries.
    pub fn complete(&mut self, rule: &Rule, action: &mut Vec<u8>) -> Vec<usize> {
        let is_foreign = |other: &Rule| other.directory != rule.directory;
        let is_compilation = rule.name.ends_with(b".o") && action.contains_str(" -c ");
        for (directory, header) in
            self.headers.iter().filter(|it| is_compilation && is_foreign(it.1))
        {
            let option = [b"-I", *directory].concat();
            if !words(action).any(|it| it == option) {
                *action = action.replacen(" -c ", [b" ", &option[..], b" -c "].concat(), 1);
            }
            self.guessed.get_or_insert(&header.name);
        }
        let (mut needed, mut linked) = (Vec::new(), Vec::new());
        for word in action.split_inclusive(|&it| it == b' ' || it == b'\n') {
            let name =
                word.trim_ascii_end().strip_prefix(b"-l").filter(|_| action.contains_str(" -o "));
            let find = |before: &str, after: &str| {
                let file = [before.as_bytes(), name?, after.as_bytes()].concat();
                self.others.get(&file[..]).copied().filter(|it| is_foreign(it.1))
            };
            let shared = find("lib", ".so");
            if let Some((index, library)) = shared.or(find("lib", ".a")) {
                let directory = path::directory(&library.name);
                linked.extend([b"-L", directory, b" "].concat());
                linked
                    .extend(shared.iter().flat_map(|_| [b"-Wl,-rpath,", directory, b" "].concat()));
                linked.extend_from_slice(word.trim_ascii_end());
                // This file lists the libraries that the library needs.
                if let Some((index, list)) = find("", "") {
                    linked.extend([b" `tr + - <", &list.name[..], b"`"].concat());
                    needed.push(index);
                }
                linked.extend_from_slice(&word[word.trim_ascii_end().len()..]);
                needed.push(index);
                self.guessed.get_or_insert(&library.name);
            } else {
                linked.extend_from_slice(word);
            }
        }
        *action = linked;
        needed
    }
}
