//! Every dialect of mamake behind one function, [`build`].
//!
//! A makefile dialect is registered by an entry in [`MAKES`]. The command, its manual page and the WASI
//! component all go by that table.
#![no_std]
#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod syntax;

use mamake_core::host::{Host, Status};
use mamake_core::{Dialect, Listener, Options};
use syntax::{Flag, MamOption, Syntax};

/// Runs one build to its end, in the language that [`Options::dialect`] names.
///
/// For a makefile, [`Options::operands`] are the arguments of that make, and [`Options::program`] is the
/// value of `MAKE`. Anything else goes to [`mamake_core::build`].
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    match options.dialect.and_then(Make::of) {
        Some(make) => (make.build)(options, host, listener),
        None => mamake_core::build(options, host, listener),
    }
}

/// Every dialect with its name for `--dialect`.
pub fn names() -> impl Iterator<Item = (&'static str, Dialect)> {
    let mam = [("mamake", Dialect::Mamake), ("original", Dialect::Original)];
    mam.into_iter().chain(MAKES.iter().map(|make| (make.name, make.dialect)))
}

/// A make whose makefiles and command line mamake understands.
#[derive(Debug)]
#[non_exhaustive]
pub struct Make {
    /// Its value of [`Options::dialect`].
    pub dialect: Dialect,
    /// Its name for `--dialect`.
    pub name: &'static str,
    /// Called by one of these names, mamake is this make. Nested runs are called by the first.
    pub program_names: &'static [&'static str],
    /// Whether this make is `make` on its own systems, so that a `make` that runs beneath it is it too.
    #[doc(hidden)]
    pub is_plain_make: bool,
    /// The names of makefiles that no other make reads, and that therefore choose this one.
    pub file_names: &'static [&'static str],
    /// Runs one build.
    pub build: fn(&Options, &mut dyn Host, &mut dyn Listener) -> Status,
    /// Whether the command keeps `.mamake/` without being asked to.
    #[doc(hidden)]
    pub keeps_state: bool,
    /// Whether the dialect takes an outer make's options from `MAKEFLAGS` by itself.
    #[doc(hidden)]
    pub reads_makeflags: bool,
    /// How to tell its options from mamake's.
    #[doc(hidden)]
    pub syntax: Syntax,
}

impl Make {
    /// `None` for the dialects of MAM.
    pub fn of(dialect: Dialect) -> Option<&'static Self> {
        MAKES.iter().find(|make| make.dialect == dialect)
    }
}

/// The makefile dialects.
pub static MAKES: &[Make] = &[
    Make {
        dialect: Dialect::Bmake,
        name: "bmake",
        program_names: &["bmake", "pmake", "bsdmake", "nbmake", "fmake"],
        is_plain_make: true,
        file_names: &[],
        build: mamake_bmake::build,
        keeps_state: false,
        reads_makeflags: true,
        syntax: Syntax {
            takes_value: |letter| mamake_bmake::OPTIONS_WITH_VALUE.contains(&letter),
            optional_value_letters: b"",
            claims_long_option: None,
            translated: &[
                ("directory", b'C'),
                ("file", b'f'),
                ("jobs", b'j'),
                ("keep-going", b'k'),
                ("ignore-errors", b'i'),
                ("dry-run", b'n'),
                ("print-only", b'N'),
            ],
            input_letters: b"fmI",
            all_cores: Some("1C"),
            mam: MamOption::Flag,
            keep_going: Flag { letters: b"k", long_names: &[] },
            explain: Flag { letters: b"", long_names: &[] },
            prints: Flag { letters: b"nNqtVvd", long_names: &[] },
        },
    },
    Make {
        dialect: Dialect::Nmake,
        name: "nmake",
        program_names: &["nmake"],
        is_plain_make: false,
        file_names: &["Nmakefile", "nmakefile"],
        build: mamake_nmake::build,
        keeps_state: true,
        reads_makeflags: false,
        syntax: Syntax {
            takes_value: mamake_nmake::takes_value,
            optional_value_letters: b"",
            claims_long_option: Some(|name, value| match name {
                // The base rules define these. Their `--profile` is a switch, and mamake's names a file.
                b"recurse" | b"debug-symbols" | b"strip-symbols" => true,
                b"profile" if value.is_none_or(|value| value.len() <= 1) => true,
                _ => mamake_nmake::has_long_option(name),
            }),
            translated: &[
                ("file", b'f'),
                ("jobs", b'j'),
                ("mam", b'M'),
                ("keep-going", b'k'),
                ("ignore-errors", b'i'),
                ("dry-run", b'n'),
                ("print-only", b'N'),
            ],
            input_letters: b"fgI",
            all_cores: None,
            mam: MamOption::WithType,
            keep_going: Flag { letters: b"k", long_names: &["keepgoing"] },
            explain: Flag { letters: b"e", long_names: &["explain"] },
            prints: Flag {
                letters: b"nNtlerv",
                long_names: &["noexec", "never", "touch", "list", "explain", "ruledump", "vardump"],
            },
        },
    },
    Make {
        dialect: Dialect::Gmake,
        name: "gmake",
        program_names: &["gmake", "gnumake"],
        is_plain_make: true,
        file_names: &["GNUmakefile"],
        build: mamake_gmake::build,
        keeps_state: false,
        reads_makeflags: true,
        syntax: Syntax {
            takes_value: mamake_gmake::takes_value,
            optional_value_letters: b"jlO",
            claims_long_option: Some(|name, _| mamake_gmake::has_long_option(name)),
            translated: &[
                ("directory", b'C'),
                ("file", b'f'),
                ("makefile", b'f'),
                ("include-dir", b'I'),
                ("eval", b'E'),
            ],
            input_letters: b"fI",
            all_cores: None,
            mam: MamOption::Flag,
            keep_going: Flag { letters: b"k", long_names: &["keep-going"] },
            explain: Flag { letters: b"", long_names: &[] },
            prints: Flag {
                letters: b"dhnpqtv",
                long_names: &[
                    "debug",
                    "dry-run",
                    "help",
                    "just-print",
                    "print-data-base",
                    "question",
                    "recon",
                    "touch",
                    "trace",
                    "version",
                ],
            },
        },
    },
];
