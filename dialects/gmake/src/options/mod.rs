//! What the options say. They come from the environment, the command line, and a makefile's `MAKEFLAGS`.

pub mod jobserver;
pub mod makeflags;
pub mod table;

use crate::variables::VariableId;
use alloc::vec::Vec;
use mamake_dialect::text::Bytes;

/// Where an option was given. Of two that contradict each other, the one from the later variant wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Makefile,
    Environment,
    CommandLine,
}

/// A value that several sources may set.
#[derive(Clone, Copy, Default)]
pub struct Choice<T>(Option<(T, Source)>);

impl<T: Copy> Choice<T> {
    fn set(&mut self, value: T, source: Source) {
        if self.0.is_none_or(|(_, earlier)| earlier <= source) {
            self.0 = Some((value, source));
        }
    }

    pub fn get(&self) -> Option<T> {
        self.0.map(|(value, _)| value)
    }
}

impl Choice<bool> {
    pub fn is_on(&self) -> bool {
        self.get() == Some(true)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutputSync {
    None,
    Line,
    Target,
    Recurse,
}

const SYNC_NAMES: [(&str, OutputSync); 4] = [
    ("none", OutputSync::None),
    ("line", OutputSync::Line),
    ("target", OutputSync::Target),
    ("recurse", OutputSync::Recurse),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shuffle {
    Reverse,
    Seed(u64),
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Default)]
    pub struct DebugFlags: u8 {
        const BASIC = 1;
        const VERBOSE = 1 << 1;
        const JOBS = 1 << 2;
        const IMPLICIT = 1 << 3;
        const MAKEFILES = 1 << 4;
        const PRINT = 1 << 5;
        const WHY = 1 << 6;
    }
}

/// The options that keep recipes from running.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Pretence {
    pub prints: bool,
    pub questions: bool,
    pub touches: bool,
}

impl Pretence {
    pub fn is_any(self) -> bool {
        self != Self::default()
    }
}

#[derive(Default)]
pub struct Settings {
    pub always_makes: bool,
    pub environment_overrides: bool,
    pub ignores_errors: bool,
    pub checks_link_times: bool,
    pub prints_database: bool,
    pub has_no_builtin_rules: bool,
    pub has_no_builtin_variables: bool,
    pub warns_of_undefined: bool,
    pub shows_help: bool,
    pub shows_version: bool,
    pub pretence: Pretence,
    pub keeps_going: Choice<bool>,
    pub is_silent: Choice<bool>,
    directory_lines: Choice<bool>,
    pub debug: DebugFlags,
    /// `-d`, `--trace` and the values of `--debug`, which nested makes get as they were given.
    has_d: bool,
    has_trace: bool,
    debug_values: Vec<Bytes>,
    /// 0 means no limit.
    pub jobs: Choice<usize>,
    pub jobserver: Option<Bytes>,
    pub jobserver_style: Option<Bytes>,
    pub load_limit: Option<Bytes>,
    pub output_sync: Option<OutputSync>,
    pub shuffle: Option<Shuffle>,
    pub directories: Vec<Bytes>,
    pub makefiles: Vec<Bytes>,
    pub include_directories: Vec<Bytes>,
    pub evals: Vec<Bytes>,
    pub old_files: Vec<Bytes>,
    pub new_files: Vec<Bytes>,
    pub goals: Vec<Bytes>,
    /// The variables that the command line sets.
    pub overrides: Vec<VariableId>,
    /// Set while the makefiles are brought up to date, for which [`Self::pretence`] does not hold.
    pub is_remaking_makefiles: bool,
}

fn number<T: core::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

fn push_new(list: &mut Vec<Bytes>, value: &[u8]) {
    if !list.iter().any(|known| known == value) {
        list.push(value.into());
    }
}

impl Settings {
    pub fn prints_directory(&self, level: usize) -> bool {
        let is_elsewhere = level > 0 || !self.directories.is_empty();
        let is_quiet = self.is_silent.is_on() || self.pretence.questions;
        self.directory_lines.get().unwrap_or(is_elsewhere && !is_quiet)
    }

    pub fn holds_output(&self) -> bool {
        self.output_sync.is_some_and(|it| it != OutputSync::None)
    }

    pub fn load(&self) -> Option<f64> {
        number(self.load_limit.as_deref()?)
    }

    /// Takes one option. `seed` is for a random order. The error says what is wrong with the value.
    pub fn apply(
        &mut self,
        (name, value): (&str, Option<&[u8]>),
        source: Source,
        seed: u64,
    ) -> Result<(), Bytes> {
        let (text, is_typed) = (value.unwrap_or_default(), source == Source::CommandLine);
        match name {
            "always-make" => self.always_makes = true,
            "environment-overrides" => self.environment_overrides = true,
            "ignore-errors" => self.ignores_errors = true,
            "check-symlink-times" => self.checks_link_times = true,
            "print-data-base" => self.prints_database = true,
            "no-builtin-rules" => self.has_no_builtin_rules = true,
            "no-builtin-variables" => self.has_no_builtin_variables = true,
            "warn-undefined-variables" => self.warns_of_undefined = true,
            "just-print" => self.pretence.prints = true,
            "question" => self.pretence.questions = true,
            "touch" => self.pretence.touches = true,
            "version" => self.shows_version = true,
            "keep-going" | "no-keep-going" => self.keeps_going.set(name == "keep-going", source),
            "silent" | "no-silent" => self.is_silent.set(name == "silent", source),
            "print-directory" => self.directory_lines.set(true, source),
            "no-print-directory" => self.directory_lines.set(false, source),
            "d" => (self.has_d, self.debug) = (true, DebugFlags::all()),
            "trace" => {
                self.has_trace = true;
                self.debug |= DebugFlags::PRINT | DebugFlags::WHY;
            }
            "debug" => self.add_debug_flags(value.unwrap_or(b"basic"))?,
            "jobs" => {
                let jobs = value.map_or(Some(0), |it| number(it).filter(|&jobs| jobs > 0));
                let wrong = || cat!["the '-j' option requires a positive integer argument"];
                self.jobs.set(jobs.ok_or_else(wrong)?, source);
            }
            "jobserver-auth" if source != Source::Makefile => self.jobserver = Some(text.into()),
            "jobserver-style" => self.jobserver_style = Some(text.into()),
            "load-average" if value.is_some_and(|it| number::<f64>(it).is_none()) => {
                return Err(cat!["the '-l' option requires a number, and not '", text, "'"]);
            }
            "load-average" => self.load_limit = value.map(Vec::from),
            "output-sync" => {
                let name = value.unwrap_or(b"target");
                let kind = SYNC_NAMES.iter().find(|it| it.0.as_bytes() == name);
                let wrong = || cat!["unknown output-sync type '", name, "'"];
                self.output_sync = Some(kind.ok_or_else(wrong)?.1);
            }
            "shuffle" => {
                self.shuffle = match value.unwrap_or(b"random") {
                    b"none" | b"identity" => None,
                    b"reverse" => Some(Shuffle::Reverse),
                    b"random" => Some(Shuffle::Seed(seed)),
                    seed => Some(Shuffle::Seed(number(seed).ok_or_else(|| {
                        cat!["invalid shuffle mode: Invalid value: '", seed, "'"]
                    })?)),
                }
            }
            "include-dir" => push_new(&mut self.include_directories, text),
            "eval" if source != Source::Makefile => self.evals.push(text.into()),
            "help" if is_typed => self.shows_help = true,
            "directory" if is_typed => self.directories.push(text.into()),
            "file" if is_typed => self.makefiles.push(text.into()),
            "old-file" if is_typed => self.old_files.push(text.into()),
            "what-if" if is_typed => self.new_files.push(text.into()),
            _ => {}
        }
        Ok(())
    }

    fn add_debug_flags(&mut self, list: &[u8]) -> Result<(), Bytes> {
        push_new(&mut self.debug_values, list);
        for word in list.split(|byte| b", ".contains(byte)) {
            self.debug = match word.first().map(u8::to_ascii_lowercase) {
                Some(b'n') => DebugFlags::empty(),
                Some(b'a') => DebugFlags::all(),
                Some(b'b') => self.debug | DebugFlags::BASIC,
                Some(b'i') => self.debug | DebugFlags::BASIC | DebugFlags::IMPLICIT,
                Some(b'm') => self.debug | DebugFlags::BASIC | DebugFlags::MAKEFILES,
                Some(b'v') => self.debug | DebugFlags::BASIC | DebugFlags::VERBOSE,
                Some(b'j') => self.debug | DebugFlags::JOBS,
                Some(b'p') => self.debug | DebugFlags::PRINT,
                Some(b'w') => self.debug | DebugFlags::WHY,
                _ => return Err(cat!["unknown debug level specification '", word, "'"]),
            };
        }
        Ok(())
    }
}
