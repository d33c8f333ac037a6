//! The words of `MAKEFLAGS`, as GNU make and BSD make write them.

use super::is_space;
use alloc::vec::Vec;

/// The words of `flags` as they are spelt. A backslash keeps the next byte in its word.
pub fn words(flags: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut is_escaped = false;
    let is_separator = move |&byte: &u8| {
        let was_escaped = is_escaped;
        is_escaped = byte == b'\\' && !was_escaped;
        is_space(byte) && !was_escaped
    };
    flags.split(is_separator).filter(|word| !word.is_empty())
}

/// The options in `flags`, which end where a lone `--` starts the assignments.
pub fn options(flags: &[u8]) -> impl Iterator<Item = &[u8]> {
    words(flags).take_while(|word| word != b"--")
}

/// `flags` without the job limit and the jobserver.
pub fn without_jobs(flags: &[u8]) -> Vec<u8> {
    let is_about_jobs = |word: &[u8]| word.starts_with(b"-j") || word.starts_with(b"--jobserver-");
    bstr::join(" ", words(flags).filter(|word| !is_about_jobs(word)))
}

/// Whether the make that set `flags` is to build nothing, as with `-n`, `-q` or `-t`.
pub fn is_dry_run(flags: &[u8]) -> bool {
    /// The letters that take no value in either make, so that a word of them is no value.
    const PLAIN: &[u8] = b"BLNRSWXbdeikmnpqrstw";
    options(flags).enumerate().any(|(index, word)| {
        // GNU make puts all its letters into the first word, with no dash.
        let letters = word.strip_prefix(b"-").or((index == 0).then_some(word)).unwrap_or_default();
        let is_cluster = letters.iter().all(|letter| PLAIN.contains(letter));
        (is_cluster && letters.iter().any(|letter| b"Nnqt".contains(letter)))
            || matches!(
                word,
                b"--dry-run" | b"--just-print" | b"--recon" | b"--question" | b"--touch"
            )
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_options_of_a_dry_run_count() {
        for flags in ["n", "kn -j2", " -n", "-k -N -J 15,16", "q", "t", " --dry-run"] {
            assert!(super::is_dry_run(flags.as_bytes()), "{flags}");
        }
        for flags in [
            "",
            "k",
            "-Otarget",
            " -Iinc",
            "-D n",
            "-- n",
            "w -- X=a\\ -n",
            "X=a\\ -n",
            "n=1",
            " --no-print-directory",
        ] {
            assert!(!super::is_dry_run(flags.as_bytes()), "{flags}");
        }
    }
}
