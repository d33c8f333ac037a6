//! Shows the engine's events on standard output and standard error.

use mamake_core::{Event, Listener, Log, Stream};
use std::io::{self, IsTerminal, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub struct Console {
    log: Log,
    /// The first failure to write standard output, which is a result of the run.
    failure: Option<io::Error>,
}

impl Console {
    /// `directory` is the argument of `-C`.
    pub fn new(directory: Option<&Path>) -> Self {
        let mut log = Log::new().with_colour(wants_colour());
        if let Some(directory) = directory {
            log = log.in_directory(directory.as_os_str().as_bytes());
        }
        Self { log, failure: None }
    }

    pub fn finish(self) -> io::Result<()> {
        self.failure.map_or(Ok(()), Err)
    }
}

fn wants_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
        && io::stderr().is_terminal()
}

impl Listener for Console {
    fn report(&mut self, event: Event) {
        self.log.show(&event, &mut |stream, text| match stream {
            Stream::Output => {
                let outcome = io::stdout().write_all(text).and_then(|()| io::stdout().flush());
                self.failure = self.failure.take().or(outcome.err());
            }
            // There is nowhere left to complain.
            Stream::Error => _ = io::stderr().write_all(text),
        });
    }
}
