//! The command line, `MAKEFLAGS` and `.MAKEFLAGS`, which all take the same words.

use crate::Make;
use crate::expand::split_arguments;
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, Cursor, base_name, lossy, trim_start};
use crate::variables::{Assignment, Scope};
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use mamake_core::host::system::Identity;

/// The options of `bmake` that take a value.
pub const OPTIONS_WITH_VALUE: &[u8] = b"CDIJTVdfjmv";

const USAGE: &str = " [-BeikNnqrSstWwX]
            [-C directory] [-D variable] [-d flags] [-f makefile]
            [-I directory] [-J private] [-j max_jobs] [-m directory] [-T file]
            [-V variable] [-v variable] [variable=value] [target ...]\n";

#[derive(Default)]
pub struct Settings {
    pub identity: Identity,
    /// How many makes are around this one.
    pub level: u32,
    pub goals: Vec<Bytes>,
    pub makefiles: Vec<Bytes>,
    pub queries: Vec<Bytes>,
    pub expands_queries: bool,
    pub jobs: Option<NonZeroUsize>,
    pub job_pool: Option<Bytes>,
    pub trace_file: Option<Bytes>,
    pub is_compatible: bool,
    pub is_one_at_a_time: bool,
    pub shuffles: bool,
    pub environment_wins: bool,
    pub keeps_overrides_private: bool,
    pub has_no_built_in_rules: bool,
    pub has_changed_directory: bool,
    pub names_directory: bool,
    pub warnings_are_errors: bool,
    pub keeps_going: bool,
    pub ignores_errors: bool,
    pub deletes_on_error: bool,
    pub is_all_precious: bool,
    pub is_silent: bool,
    /// `-n` or `-N`, and `-N`.
    pub only_prints: bool,
    pub never_descends: bool,
    pub only_asks: bool,
    pub touches: bool,
}

impl Settings {
    pub fn is_in_jobs_mode(&self) -> bool {
        self.jobs.is_some() && !self.is_compatible
    }

    pub fn job_limit(&self) -> NonZeroUsize {
        self.jobs
            .filter(|_| !self.is_compatible && !self.is_one_at_a_time)
            .unwrap_or(NonZeroUsize::MIN)
    }
}

impl Make<'_> {
    pub fn usage(&mut self) -> Halt {
        self.remark(cat!["usage: ", base_name(&self.options.program), USAGE]);
        Halt::Exit(2)
    }

    pub fn add_goal(&mut self, name: &[u8]) {
        self.settings.goals.push(name.into());
    }

    /// `MAKEFLAGS` may start with letters that have no dash, as POSIX has it.
    pub(super) fn take_inherited_flags(&mut self) -> Outcome {
        let flags = self.variables.environment.get(&b"MAKEFLAGS"[..]).cloned().unwrap_or_default();
        let mut cursor = Cursor::new(&flags);
        let letters = cursor.take_while(|byte| byte.is_ascii_alphabetic());
        let options: Bytes = letters.iter().flat_map(|&letter| [b'-', letter, b' ']).collect();
        let line = if matches!(cursor.peek(), 0 | b' ') {
            cat![options, cursor.rest()]
        } else {
            flags.to_vec()
        };
        let mut words = self.split_line(&line);
        // GNU make passes on long options, and a bare `-j` if it has no limit.
        let address = words.iter().rev().find_map(|word| word.strip_prefix(b"--jobserver-auth="));
        self.settings.job_pool = address.map(Bytes::from);
        words.retain(|word| !word.starts_with(b"--") || word == b"--");
        let is_count =
            |word: &Bytes| word.first().is_some_and(|it| it.is_ascii_digit() || b".C".contains(it));
        if let Some(index) = words
            .iter()
            .position(|word| word == b"-j")
            .filter(|it| !words.get(it + 1).is_some_and(is_count))
        {
            words[index] = cat!["-jC"];
        }
        self.take_arguments(&words)
    }

    fn split_line(&mut self, line: &[u8]) -> Vec<Bytes> {
        split_arguments(trim_start(line)).unwrap_or_else(|| {
            self.error(&cat!["Unterminated quoted string [", self.options.program, " ", line, "]"]);
            Vec::new()
        })
    }

    pub fn take_argument_line(&mut self, line: &[u8]) -> Outcome {
        let words = self.split_line(line);
        self.take_arguments(&words)
    }

    pub(super) fn take_arguments(&mut self, words: &[Bytes]) -> Outcome {
        let (mut words, mut has_options) = (words.iter(), true);
        while let Some(word) = words.next() {
            match &word[..] {
                b"--" if has_options => has_options = false,
                [b'-', letters @ ..] if has_options && !letters.is_empty() => {
                    let letters = letters.strip_prefix(b"-").unwrap_or(letters);
                    let (flags, rest) = letters.split_at(
                        letters.iter().take_while(|it| !OPTIONS_WITH_VALUE.contains(it)).count(),
                    );
                    flags.iter().try_for_each(|&flag| self.take_flag(flag))?;
                    if let [letter, attached @ ..] = rest {
                        let value = if attached.is_empty() {
                            words.next().map(Vec::as_slice)
                        } else {
                            Some(attached)
                        };
                        let value = value.ok_or_else(|| self.usage())?;
                        self.take_option(*letter, value)?;
                    }
                }
                b"" => return Err(self.fatal(b"illegal (null) argument.")),
                _ => match Assignment::parse(word) {
                    Some(assignment) => self.assign(Scope::Command, &assignment)?,
                    None => self.add_goal(word),
                },
            }
        }
        Ok(())
    }

    fn take_flag(&mut self, letter: u8) -> Outcome {
        let settings = &mut self.settings;
        match letter {
            b'B' => settings.is_compatible = true,
            b'N' => (settings.only_prints, settings.never_descends) = (true, true),
            b'S' => settings.keeps_going = false,
            b'W' => settings.warnings_are_errors = true,
            b'X' => settings.keeps_overrides_private = true,
            b'e' => settings.environment_wins = true,
            b'i' => settings.ignores_errors = true,
            b'k' => settings.keeps_going = true,
            b'n' => settings.only_prints = true,
            b'q' => settings.only_asks = true,
            b'r' => settings.has_no_built_in_rules = true,
            b's' => settings.is_silent = true,
            b't' => settings.touches = true,
            b'w' => settings.names_directory = true,
            _ => return Err(self.usage()),
        }
        if letter == b'B' {
            self.define(".MAKE.MODE", b"compat");
        }
        if letter != b'W' {
            self.append(Scope::Global, b".MAKEFLAGS", &[b'-', letter]);
        }
        Ok(())
    }

    fn take_option(&mut self, letter: u8, value: &[u8]) -> Outcome {
        let mut passed_on = Some((letter, value.to_vec()));
        match letter {
            b'C' => return self.change_directory(value),
            b'D' if value.is_empty() => return Err(self.usage()),
            b'D' => {
                let name = self.expand(value, Scope::Global, crate::expand::Mode::Lenient)?;
                self.set(Scope::Global, &name, b"1");
            }
            b'I' => self.extend_include_path(value),
            b'J' => return self.take_job_pool(value),
            b'T' => self.settings.trace_file = Some(self.absolute(value)),
            b'V' | b'v' => {
                self.settings.queries.push(value.into());
                self.settings.expands_queries = letter == b'v';
                passed_on = Some((b'V', value.into()));
            }
            b'd' => {
                passed_on.take_if(|_| value.starts_with(b"-"));
                self.take_debug_flags(value.strip_prefix(b"-").unwrap_or(value))?;
            }
            b'f' => {
                self.settings.makefiles.push(value.into());
                passed_on = None;
            }
            b'j' => {
                let Some(jobs) = self.parse_jobs(value) else {
                    self.remark(cat![
                        self.name(),
                        ": argument '",
                        value,
                        "' to option '-j' must be a positive number\n"
                    ]);
                    return Err(Halt::Exit(2));
                };
                self.settings.jobs = Some(jobs);
                self.define(".MAKE.JOBS", &cat![jobs.get()]);
                passed_on = Some((letter, cat![jobs.get()]));
            }
            _ => {
                let directory = self.system_directory(value);
                self.extend_system_path(directory);
            }
        }
        if let Some((letter, value)) = passed_on {
            self.append(Scope::Global, b".MAKEFLAGS", &cat![b'-', letter, " ", value]);
        }
        Ok(())
    }

    fn take_job_pool(&mut self, address: &[u8]) -> Outcome {
        let mut cursor = Cursor::new(address);
        let is_pair = cursor.take_integer(10).is_some()
            && cursor.take(",")
            && cursor.take_integer(10).is_some()
            && cursor.is_at_end();
        if !is_pair && !address.starts_with(b"fifo:") {
            self.remark(cat![
                self.name(),
                ": internal error -- J option malformed (",
                address,
                ")\n"
            ]);
            return Err(self.usage());
        }
        self.settings.job_pool = Some(address.into());
        Ok(())
    }

    /// A fraction, or a number with `C` after it, is a multiple of the number of processors.
    fn parse_jobs(&mut self, text: &[u8]) -> Option<NonZeroUsize> {
        let mut cursor = Cursor::new(text);
        let whole = cursor.take_integer(0).unwrap_or(0);
        let jobs = match cursor.peek() {
            0 => whole,
            b'C' | b'.' => {
                let is_fraction = cursor.peek() == b'.';
                let number = Cursor::new(text)
                    .take_while(|byte| byte.is_ascii_digit() || b".eE".contains(&byte));
                let factor =
                    if is_fraction { lossy(number).parse().ok()? } else { whole.max(1) as f64 };
                (factor * self.system().map_or(1, |system| system.processors()) as f64) as i64
            }
            _ => return None,
        };
        NonZeroUsize::new(jobs.try_into().ok()?)
    }
}
