//! What a sandbox is asked to allow.

use std::ffi::OsString;
use std::path::PathBuf;

/// The kernel facility that confines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// A private file system, process table and loopback network, with the build at a fixed path.
    Namespaces,
    /// Landlock and seccomp, with the build at its real path.
    Landlock,
}

/// What may be done beneath a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// Read and execute.
    Read,
    /// Also create, change and remove.
    Write,
}

/// A file or directory that exists for the confined program. Where grants nest, the deepest holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grant {
    /// The absolute path inside the sandbox.
    pub path: PathBuf,
    /// What may be done with the path.
    pub access: Access,
    /// Why the path is granted, in a word or two.
    pub reason: String,
    /// The path outside the sandbox. `None` for what is private to the sandbox, and when asked from inside.
    pub outside: Option<PathBuf>,
}

/// A path that a [`Policy`] names.
#[derive(Clone, Debug)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(crate) struct Request {
    pub path: PathBuf,
    pub access: Access,
    pub reason: String,
    pub is_tree: bool,
}

/// A program, its build directory, and what else it may reach.
///
/// Relative paths start from the build directory. Of two grants of one path, the wider holds.
#[derive(Clone, Debug)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub struct Policy {
    pub(crate) mode: Mode,
    pub(crate) program: PathBuf,
    pub(crate) directory: PathBuf,
    pub(crate) requests: Vec<Request>,
    pub(crate) inputs: Vec<Request>,
    pub(crate) build_files: Vec<PathBuf>,
    pub(crate) variables: Vec<(OsString, OsString)>,
    pub(crate) tools: Vec<PathBuf>,
    pub(crate) compiler: Option<OsString>,
    pub(crate) descriptors: Vec<i32>,
}

impl Policy {
    /// Lets `program` run in `directory`, write there, and read the system's toolchain.
    pub fn new(mode: Mode, program: impl Into<PathBuf>, directory: impl Into<PathBuf>) -> Self {
        Self {
            mode,
            program: program.into(),
            directory: directory.into(),
            requests: Vec::new(),
            inputs: Vec::new(),
            build_files: Vec::new(),
            variables: Vec::new(),
            tools: Vec::new(),
            compiler: None,
            descriptors: Vec::new(),
        }
    }

    /// Adds a tree of the build, which moves to the fixed path along with the build directory. If
    /// it does not exist, a writable one is created and a read-only one is left out.
    pub fn tree(&mut self, path: impl Into<PathBuf>, access: Access, reason: &str) -> &mut Self {
        self.request(path.into(), access, reason, true)
    }

    /// Adds a file or directory that must exist, and that the program finds under the same `path`,
    /// be that absolute or relative.
    pub fn grant(&mut self, path: impl Into<PathBuf>, access: Access, reason: &str) -> &mut Self {
        self.request(path.into(), access, reason, false)
    }

    /// Grants reading a file, a directory or a named pipe, if it exists and nothing else in the policy covers it.
    pub fn input(&mut self, path: impl Into<PathBuf>, reason: &str) -> &mut Self {
        let (path, reason) = (path.into(), reason.into());
        self.inputs.push(Request { path, access: Access::Read, reason, is_tree: false });
        self
    }

    /// Names the files that describe a build in each of its directories, for [`Outcome::advice`](crate::Outcome).
    #[doc(hidden)]
    pub fn build_files(&mut self, names: impl IntoIterator<Item = &'static str>) -> &mut Self {
        self.build_files.extend(names.into_iter().map(PathBuf::from));
        self
    }

    /// Sets an environment variable, in place of any fixed value. Paths of the build's trees in
    /// `value` are translated.
    pub fn variable(&mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> &mut Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// Puts an absolute directory before the system's in the fixed `PATH`. It grants nothing.
    pub fn search(&mut self, directory: impl Into<PathBuf>) -> &mut Self {
        self.tools.push(directory.into());
        self
    }

    /// Names the compiler, so that there is a warning if the caller's is out of reach inside.
    pub fn compiler(&mut self, command: impl Into<OsString>) -> &mut Self {
        self.compiler = Some(command.into());
        self
    }

    /// Lets the program inherit a descriptor that is open and inheritable when the sandbox runs.
    #[doc(hidden)]
    pub fn descriptor(&mut self, number: i32) -> &mut Self {
        self.descriptors.push(number);
        self
    }

    fn request(&mut self, path: PathBuf, access: Access, reason: &str, is_tree: bool) -> &mut Self {
        self.requests.push(Request { path, access, reason: reason.into(), is_tree });
        self
    }
}
