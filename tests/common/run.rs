//! A finished command, and assertions about it.

use std::process::{Command, Output};

/// What a command left behind. Each assertion prints all of it when it fails.
#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended the command.
    pub code: Option<i32>,
    /// Standard output, with invalid UTF-8 replaced.
    pub stdout: String,
    /// Standard error, with invalid UTF-8 replaced.
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Run {
    /// Asserts success, and returns standard output.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self.stdout
    }

    /// Asserts success with exactly this standard output.
    #[track_caller]
    pub fn prints(self, expected: &str) {
        assert_eq!((self.code, self.stdout.as_str()), (Some(0), expected), "{self:#?}");
    }

    /// Asserts the exit code, and that standard error contains `message`.
    #[track_caller]
    pub fn fails_with(self, code: i32, message: &str) {
        assert!(self.code == Some(code) && self.stderr.contains(message), "{self:#?}");
    }

    /// Asserts any failure, with nothing on standard output and each of `parts` on standard error.
    #[track_caller]
    pub fn fails_saying(self, parts: &[&str]) {
        assert!(self.code != Some(0) && self.stdout.is_empty(), "{self:#?}");
        for part in parts {
            assert!(self.stderr.contains(part), "no {part:?} in {self:#?}");
        }
    }
}

/// Lets a chain of calls that adjusts a `Command` end in an assertion.
pub trait CommandExt {
    /// Runs the command to its end.
    fn run(&mut self) -> Run;
}

impl CommandExt for Command {
    fn run(&mut self) -> Run {
        self.output().unwrap().into()
    }
}
