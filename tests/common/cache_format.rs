//! The cache's layout and keys, as `docs/cache-format.md` gives them.

use super::{MAMAKE, Project};
use mamake_core::host::store::Sha;
use std::fs;

impl Project {
    /// The files of the entries in a cache. An entry starts with its key, which names its directory.
    pub fn entries(&self, cache: &str) -> Vec<String> {
        let files = self.shell(&format!("find {cache}/v1/actions -type f")).success();
        let is_entry = |file: &&str| {
            let key = fs::read(self.path(file)).unwrap()[..32].try_into().unwrap();
            file.contains(&format!("/{}/", Sha(key)))
        };
        files.lines().filter(is_entry).map(String::from).collect()
    }

    /// The key that format 1 has for an action of one line in `build`, written by hand from `docs/cache-format.md`.
    pub fn key_of_format_1(&self, prelude: &str, action: &str) -> String {
        let text = |text: &str| {
            let length = text.len();
            let length = if length < 128 {
                vec![length as u8]
            } else {
                vec![length as u8 | 128, (length >> 7) as u8]
            };
            [&length, text.as_bytes()].concat()
        };
        let mask = u32::from_str_radix(self.shell("umask").success().trim(), 8).unwrap();
        let host = format!("linux {} {mask:o}", std::env::consts::ARCH);
        let directory = self.path("build").canonicalize().unwrap().display().to_string();
        let variables =
            ["M", MAMAKE, "PATH", "/usr/bin:/bin", "PWD", &directory, "SHELL", "/bin/sh"];
        let common =
            [text(&host), text(&directory), vec![4], variables.map(text).concat()].concat();
        let script =
            format!("case $PATH in .:*|:*) ;; *) PATH=.:$PATH ;; esac\nset -f\n{prelude}{action}");
        Sha::of(&[&Sha::of(&common).0[..], &text("/bin/sh"), &text(&script), b"\0"].concat())
            .to_string()
    }
}
