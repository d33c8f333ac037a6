//! Files and programs, as seen from the object directory.

use crate::Make;
use crate::report::{Halt, Outcome, cause};
use crate::text::{Bytes, is_absolute, join};
use crate::variables::Scope;
use alloc::{borrow::Cow, vec::Vec};
use mamake_core::host::system::{Launch, System, Zone};
use mamake_core::host::{Capture, Ended, FileKind, HostError, Stat, Status, Time};
use mamake_core::{Assignment, Options};

pub struct Surroundings {
    /// Where commands run and relative names start. The host's own directory never changes.
    pub directory: Bytes,
    /// The value that `.CURDIR` has at the start.
    pub source_directory: Bytes,
    has_moved: bool,
    /// Whether the host has the present directory and environment.
    pub is_known_to_host: bool,
}

impl Surroundings {
    pub fn new(options: &Options) -> Self {
        let directory = options.directory.clone();
        Self {
            source_directory: directory.clone(),
            directory,
            has_moved: false,
            is_known_to_host: false,
        }
    }
}

impl Make<'_> {
    pub fn enter(&mut self, directory: Bytes) {
        self.surroundings.has_moved |= directory != self.options.directory;
        self.surroundings.directory = directory;
        self.surroundings.is_known_to_host = false;
    }

    pub fn absolute(&self, path: &[u8]) -> Bytes {
        join(&self.surroundings.directory, path)
    }

    /// `path` as the host must be given it.
    pub fn locate<'p>(&self, path: &'p [u8]) -> Cow<'p, [u8]> {
        let is_right = !self.surroundings.has_moved || is_absolute(path) || path.is_empty();
        if is_right { path.into() } else { self.absolute(path).into() }
    }

    pub fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        let path = self.locate(path);
        self.host.stat(&path)
    }

    pub fn is_directory(&mut self, path: &[u8]) -> bool {
        self.stat(path).is_some_and(|stat| stat.kind == FileKind::Directory)
    }

    pub fn list(&mut self, directory: &[u8]) -> Result<Vec<Bytes>, HostError> {
        let path = self.locate(directory);
        self.host.list(&path)
    }

    pub fn system(&mut self) -> Result<&mut dyn System, HostError> {
        self.host.system().ok_or_else(|| HostError::Other("this host cannot do that".into()))
    }

    /// `path` itself if there is no such file.
    pub fn real_path(&mut self, path: &[u8]) -> Bytes {
        let absolute = self.absolute(path);
        let system = self.host.system().filter(|_| !path.is_empty());
        system.and_then(|system| system.resolve(absolute)).unwrap_or_else(|| path.into())
    }

    pub fn seconds_now(&mut self) -> i64 {
        seconds(self.host.now())
    }

    pub fn format_time(&mut self, format: &[u8], seconds: i64, is_local: bool) -> Bytes {
        let zone = match is_local {
            true => {
                Zone::Local(self.variables.environment.get(&b"TZ"[..]).map(|zone| zone.to_vec()))
            }
            false => Zone::Universal,
        };
        self.system().map(|it| it.format_time(format.into(), seconds, zone)).unwrap_or_default()
    }

    /// Gets the host ready for a command, with the variables that are exported in `scope`.
    pub fn prepare_command(&mut self, scope: Scope) -> Outcome {
        let own = self.refresh_exports(scope)?;
        self.surround(own);
        Ok(())
    }

    /// `own` is for the next command only.
    pub fn surround(&mut self, own: Vec<Assignment>) {
        if self.surroundings.is_known_to_host && own.is_empty() {
            return;
        }
        self.surroundings.is_known_to_host = own.is_empty();
        let shared =
            self.variables.environment.iter().map(|(name, value)| (name.to_vec(), value.to_vec()));
        let (environment, directory) =
            (shared.chain(own).collect(), self.surroundings.directory.clone());
        if let Ok(system) = self.system() {
            system.set_directory_and_environment(directory, environment);
        }
    }

    /// The output of a command as one line, and what went wrong, if anything.
    pub fn capture(&mut self, command: &[u8]) -> Outcome<(Bytes, Option<Bytes>)> {
        self.trace(b'v', |_| cat!["Capturing the output of command \"", command, "\""]);
        self.prepare_command(Scope::Global)?;
        let launch = Launch { capture: Capture::Output, ..self.shell.launch(Vec::new(), command) };
        let Ended { status, mut output } = match self.system().and_then(|it| it.run_program(launch))
        {
            Ok(ended) => ended,
            Err(HostError::Interrupted(signal)) => return Err(Halt::Interrupted(signal)),
            Err(error) => {
                return Ok((
                    Bytes::new(),
                    Some(cat!["Couldn't exec \"", command, "\": ", cause(&error)]),
                ));
            }
        };
        output.truncate(memchr::memchr(0, &output).unwrap_or(output.len()));
        output.pop_if(|last| *last == b'\n');
        output.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b' ');
        let complaint = match status {
            Status::SUCCESS => None,
            Status::Exited(_) => Some("returned non-zero status"),
            Status::Signalled(_) => Some("exited on a signal"),
        };
        Ok((output, complaint.map(|words| cat!["\"", command, "\" ", words])))
    }
}

pub fn seconds(Time(nanoseconds): Time) -> i64 {
    nanoseconds.div_euclid(1_000_000_000)
}
