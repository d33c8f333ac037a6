//! Writing text into shell scripts so that it stays text.

use alloc::vec::Vec;

/// The lines with which an action's script begins, in this order.
pub(crate) const DOT_FIRST_IN_PATH: &[u8] = b"case $PATH in .:*|:*) ;; *) PATH=.:$PATH ;; esac\n";
pub(crate) const NO_GLOBBING: &[u8] = b"set -f\n";
pub(crate) const XTRACE: &[u8] = b"set -x\n";

/// Words that shells handle themselves, even if a program has the same name.
const BUILT_IN: &str = ". : alias bg bind break builtin caller case cd chdir command compgen complete \
    compopt continue coproc declare dirs disown do done echo elif else enable esac eval exec exit export \
    false fc fg fi for function getopts hash help history if in jobs kill let local logout mapfile popd \
    print printf pushd pwd read readarray readonly return select set shift shopt source suspend test \
    then time times trap true type typeset ulimit umask unalias unset until wait whence while";

/// Whether a command with this first word needs a shell.
pub fn is_built_in(word: &[u8]) -> bool {
    BUILT_IN.split(' ').any(|it| it.as_bytes() == word)
}

/// Whether `script` has a word that names `program`, with or without a directory.
pub(crate) fn runs(script: &[u8], program: &[u8]) -> bool {
    let mut words = script.split(|byte| b";&|(){}`'\"@".contains(byte) || super::is_space(*byte));
    words.any(|word| super::path::last_component(word) == program)
}

/// Appends `word` in single quotes.
pub(crate) fn push_quoted(script: &mut Vec<u8>, word: &[u8]) {
    script.push(b'\'');
    for &byte in word {
        match byte {
            b'\'' => script.extend_from_slice(br"'\''"),
            _ => script.push(byte),
        }
    }
    script.push(b'\'');
}

/// Appends `word` as an argument, in quotes unless it needs none.
pub fn push_word(script: &mut Vec<u8>, word: &[u8]) {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-+./:,@%".contains(byte);
    if !word.is_empty() && word.iter().all(is_plain) {
        script.extend_from_slice(word);
    } else {
        push_quoted(script, word);
    }
}

/// Appends `path` as an argument that no command takes for an option or looks for in `CDPATH`.
pub fn push_path(script: &mut Vec<u8>, path: &[u8]) {
    let start: &[u8] = if path.starts_with(b"/") || path.starts_with(b"./") { b"" } else { b"./" };
    push_word(script, &[start, path].concat());
}

/// Whether `name` can name a shell variable.
pub fn is_variable_name(name: &[u8]) -> bool {
    name.first().is_some_and(|first| !first.is_ascii_digit())
        && name.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
}
