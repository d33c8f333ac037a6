//! The base rules that come with mamake. `main.mk` reads the others.

/// A makefile includes one of these files by its name after this prefix.
const PREFIX: &[u8] = b"(base rules)/";

pub const MAIN: &[u8] = b"(base rules)/main.mk";

macro_rules! embed {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!($name))),*] };
}

pub const EMBEDDED: &[(&str, &str)] = embed![
    "cleaning.mk",
    "directories.mk",
    "distribution.mk",
    "features.mk",
    "goals.mk",
    "headers.mk",
    "install.mk",
    "libraries.mk",
    "linking.mk",
    "lists.mk",
    "main.mk",
    "operators.mk",
    "options.mk",
    "packages.mk",
    "programs.mk",
    "scans.mk",
    "scripts.mk",
    "sources.mk",
    "targets.mk",
    "tools.mk",
    "variants.mk",
];

/// The text of the file of the base rules that `name` stands for.
pub fn embedded(name: &[u8]) -> Option<&'static [u8]> {
    let wanted = name.strip_prefix(PREFIX)?;
    EMBEDDED.iter().find(|(name, _)| name.as_bytes() == wanted).map(|(_, text)| text.as_bytes())
}
