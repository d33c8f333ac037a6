//! What the program behind a call is, by its file and its arguments.
//!
//! A trace shows a `stat`, but not what the program did with the result. For a few installed programs with
//! certain options that is known. Anything else may have made use of all that it saw.

use mamake_core::host::tracer::{MachineProperty, Programs, is_compiler_name};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const SHELLS: &str = "sh ash dash bash ksh ksh93 mksh yash zsh";
/// Multi-call programs, which behave as the name of their link says.
const MULTI_CALL: &str = "busybox toybox coreutils";
/// For each program: the option that it needs, if any, and all that it may have.
const OVERWRITERS: [(&str, Option<char>, &str); 5] = [
    ("rm", Some('f'), "fRr"),
    ("cp", None, "fp"),
    ("mv", None, "f"),
    ("ln", Some('f'), "fs"),
    ("install", None, "cm01234567"),
];
/// The starts of the tests of `find` that are about times.
const TIME_TESTS: &str = "-amin -anewer -atime -cmin -cnewer -ctime -mmin -mtime -newer -used";
/// How a compiler is asked for the processor's features, and how gcc passes the answer on.
const FOR_THIS_PROCESSOR: [&str; 2] = ["=native", "l1-cache-size="];

#[derive(Clone, Debug)]
pub(super) struct Program {
    /// Empty unless the program is installed, or a shell.
    name: String,
    arguments: Vec<String>,
    pub kind: Programs,
}

fn is_among(list: &str, name: &str) -> bool {
    list.split(' ').any(|it| it == name)
}

fn is_installed(file: &Path) -> bool {
    ["/usr", "/opt", "/nix", "/gnu", "/bin", "/lib"].iter().any(|root| file.starts_with(root))
}

fn file_of(pid: u32) -> PathBuf {
    std::fs::read_link(format!("/proc/{pid}/exe")).unwrap_or_default()
}

/// A compiler that the build has made itself does not count, since it is more likely to have a sanitizer.
pub(super) fn is_compiler(pid: u32) -> bool {
    let file = file_of(pid);
    is_installed(&file) && is_compiler_name(file.file_name().unwrap_or_default().as_bytes())
}

impl Program {
    pub fn of(pid: u32) -> Self {
        let line = std::fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
        let line = String::from_utf8_lossy(&line);
        Self::new(&file_of(pid), line.split_terminator('\0').map(String::from).collect())
    }

    fn new(file: &Path, mut arguments: Vec<String>) -> Self {
        let name_of =
            |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let called_as: String = arguments.drain(..arguments.len().min(1)).collect();
        let name = match name_of(file) {
            name if !is_installed(file) && !is_among(SHELLS, &name) => String::new(),
            name if is_among(MULTI_CALL, &name) => name_of(called_as.as_ref()),
            name => name,
        };
        let mut program = Self { name, arguments, kind: Programs::OTHER };
        let overwrites = |&(name, needed, allowed): &(&str, _, _)| {
            program.name == name && program.has_only(needed, allowed)
        };
        program.kind = match &*program.name {
            name if is_compiler_name(name.as_bytes()) => Programs::COMPILER,
            name if is_among(SHELLS, name) => Programs::SHELL,
            "mkdir" if program.has_only(Some('p'), "p") => Programs::MKDIR_PARENTS,
            _ if OVERWRITERS.iter().any(overwrites) => Programs::OVERWRITER,
            _ => Programs::OTHER,
        };
        program
    }

    pub fn is(&self, name: &str) -> bool {
        self.name == name
    }

    /// The letters of the program's options. A long option gives a dash among them.
    fn letters(&self) -> impl Iterator<Item = char> {
        let options = self.arguments.iter().take_while(|it| *it != "--");
        options.filter_map(|it| it.strip_prefix('-')).flat_map(str::chars)
    }

    fn has_only(&self, needed: Option<char>, allowed: &str) -> bool {
        self.letters().all(|letter| allowed.contains(letter))
            && needed.is_none_or(|needed| self.letters().any(|letter| letter == needed))
    }

    /// What the program takes from the processor itself, or from calls that the filter lets pass.
    pub fn machine_properties(&self) -> &'static [MachineProperty] {
        use MachineProperty::{Capacity, Processor};
        let is_native = |word: &String| FOR_THIS_PROCESSOR.iter().any(|it| word.contains(it));
        match &*self.name {
            "nproc" => &[Capacity],
            "lscpu" => &[Processor, Capacity],
            "getconf" if self.arguments.iter().any(|it| it != "PATH" && it != "LONG_BIT") => {
                &[Processor, Capacity]
            }
            _ if self.arguments.iter().any(is_native) => &[Processor],
            _ => &[],
        }
    }

    /// What the program makes use of if it calls `uname`.
    pub fn use_of_uname(&self) -> &'static [MachineProperty] {
        use MachineProperty::{HostName, Kernel};
        match &*self.name {
            // bash always asks, for the variable HOSTNAME. The kind of machine is in every key.
            "bash" | "arch" => &[],
            "uname" if self.has_only(None, "imops") => &[],
            "uname" if self.has_only(None, "imoprsv") => &[Kernel],
            _ => &[Kernel, HostName],
        }
    }

    pub fn lists_variables(&self) -> bool {
        (self.is("env") || self.is("printenv"))
            && self.arguments.iter().all(|it| it.starts_with('-') || it.contains('='))
    }

    /// The program's name, if what it does depends on times for which no content can stand in.
    pub fn comparison_of_times(&self) -> Option<String> {
        let is_short = |word: &&String| word.starts_with('-') && !word.starts_with("--");
        let has_letter =
            |letter| self.arguments.iter().filter(is_short).any(|it| it.contains(letter));
        let starts = |start: &str| self.arguments.iter().any(|word| word.starts_with(start));
        let name = &*self.name;
        match name {
            "cp" | "mv" if has_letter('u') || starts("--up") => Some(format!("{name} -u")),
            "find" => TIME_TESTS.split(' ').find(|it| starts(it)).map(|it| format!("find {it}")),
            "ls" if has_letter('t') => Some("ls -t".into()),
            "date" if has_letter('r') || starts("--ref") => Some("date -r".into()),
            "tar" if ["--keep-newer", "--newer", "--after", "--update"].into_iter().any(starts) => {
                Some(name.into())
            }
            "test" | "[" => {
                ["-nt", "-ot"].into_iter().find(|it| starts(it)).map(|it| format!("test {it}"))
            }
            "rsync" => Some(name.into()),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_options_of_installed_programs_make_a_stat_harmless() {
        for (file, line, kind) in [
            ("/bin/rm", "rm -rf x", Programs::OVERWRITER),
            ("/bin/busybox", "/bin/rm -f -- -i", Programs::OVERWRITER),
            ("/bin/mkdir", "mkdir -p x", Programs::MKDIR_PARENTS),
            ("/usr/bin/x86_64-linux-gnu-gcc-12", "cc", Programs::COMPILER),
            ("/bin/rm", "rm x", Programs::OTHER),
            ("/bin/rm", "rm -fv x", Programs::OTHER),
            ("/bin/cp", "cp a b -n", Programs::OTHER),
            ("/bin/cp", "cp --backup a b", Programs::OTHER),
            ("/bin/mkdir", "mkdir -pv x", Programs::OTHER),
            ("/home/ann/rm", "rm -f x", Programs::OTHER),
        ] {
            assert_eq!(
                Program::new(file.as_ref(), line.split(' ').map(String::from).collect()).kind,
                kind,
                "{line}"
            );
        }
    }
}
