//! The variables of a tree's last build, which a command in the tree takes over unless it sets its own.
//!
//! Otherwise a plain `mamake` after `bin/package make CCFLAGS=-g` would rebuild all with other flags.
//! `docs/state.md` has the format of the file.

use crate::arguments::{quote, with_value};
use crate::cli::Cli;
use crate::{environment, request, rewrite};
use mamake_core::frontend::is_variable_name;
use mamake_core::{Assignment, Mode, Options};
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{env, fs};

/// In `INSTALLROOT/src`.
const FILE: &str = ".mamake/variables";
const TITLE: &[u8] = b"mamake variables 1\n";
/// The variables that are kept when they come from the environment too.
pub const FLAGS: [&str; 5] = ["CC", "CCFLAGS", "CCLDFLAGS", "LDFLAGS", "IFFEFLAGS"];
/// Where the script keeps the first value of most of those, each in a file of its name.
const SCRIPT_RECORDS: &str = "lib/package/gen";
/// These say where the tree is, and would give a sandbox its grants.
const NEVER_KEPT: [&str; 4] = ["INSTALLROOT", "PACKAGEROOT", "VPATH", "HOSTTYPE"];
/// The script's words for `-G` and `-S`.
const OPTIONS: [(&str, &str); 2] = [("debug", "--debug-symbols"), ("strip", "--strip-symbols")];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Argument,
    Environment,
}

impl Source {
    const ALL: [Self; 2] = [Self::Argument, Self::Environment];

    fn word(self) -> &'static [u8] {
        match self {
            Self::Argument => b"argument",
            Self::Environment => b"environment",
        }
    }
}

type Table = BTreeMap<String, (Source, Vec<u8>)>;

pub struct Variables {
    /// The variables that this command does not set itself.
    kept: Table,
    /// Whether this command gives one of [`FLAGS`] another value.
    has_new_flags: bool,
}

fn entry(source: Source, (name, value): Assignment) -> Option<(String, (Source, Vec<u8>))> {
    let name = String::from_utf8(name).ok().filter(|name| is_variable_name(name.as_bytes()))?;
    (!NEVER_KEPT.contains(&&*name) && !value.contains(&0)).then_some((name, (source, value)))
}

/// Puts the variables of the build that `options` start in `directory` on record. If that fails, so does
/// the build's own record, which is reported.
pub fn remember(options: &Options, directory: &Path) {
    let is_test = options.targets.iter().any(|target| target == b"test");
    if options.mode != Mode::Run || options.task.is_some() || !options.keep_state || is_test {
        return;
    }
    let is_flag = |(name, value): &&Assignment| {
        FLAGS.iter().any(|flag| flag.as_bytes() == name)
            && (&name[..], &value[..]) != (b"CC", b"cc")
    };
    let switches = [options.debug_symbols, options.strip_symbols].into_iter().zip(OPTIONS);
    let switches = switches.filter(|it| it.0).map(|(_, (name, _))| (name.into(), b"1".into()));
    let inherited = options.environment.iter().filter(is_flag).cloned();
    let arguments = options.assignments.iter().cloned().chain(switches);
    let table: Table = (inherited.filter_map(|it| entry(Source::Environment, it)))
        .chain(arguments.filter_map(|it| entry(Source::Argument, it)))
        .collect();
    let mut text = TITLE.to_vec();
    for (name, (source, value)) in table.into_iter().filter(|(_, (_, value))| !value.is_empty()) {
        text.extend([source.word(), b" ", name.as_bytes(), b" ", &quote(&value), b"\n"].concat());
    }
    let path = directory.join(FILE);
    if fs::read(&path).ok().as_ref() != Some(&text) {
        let _ = path.parent().map(fs::create_dir_all);
        let _ = rewrite::replace(path.as_os_str().as_bytes(), &text);
    }
}

fn read_file(path: &Path) -> Option<Vec<u8>> {
    path.is_file().then(|| fs::read(path).ok())?
}

fn read_own(objects: &Path) -> Option<Table> {
    let words =
        shlex::bytes::split(read_file(&objects.join("src").join(FILE))?.strip_prefix(TITLE)?)?;
    let entries = words.as_chunks().0.iter().filter_map(|[source, name, value]| {
        entry(
            Source::ALL.into_iter().find(|it| it.word() == source)?,
            (name.clone(), value.clone()),
        )
    });
    Some(entries.collect())
}

/// The script's own records, for a tree that another make has built.
fn read_scripts(objects: &Path) -> Table {
    let entries = FLAGS.into_iter().filter_map(|name| {
        let value = read_file(&objects.join(SCRIPT_RECORDS).join(name))?.trim_ascii().to_vec();
        (!value.is_empty() && (name, &value[..]) != ("CC", b"cc"))
            .then(|| entry(Source::Argument, (name.into(), value)))?
    });
    entries.collect()
}

impl Variables {
    pub fn of_last_build(objects: &Path, cli: &Cli) -> Self {
        let mut kept = read_own(objects).unwrap_or_else(|| read_scripts(objects));
        let inherited = FLAGS
            .into_iter()
            .filter_map(|name| Some((name.into(), env::var_os(name)?.as_bytes().into())));
        let own: BTreeMap<Vec<u8>, Vec<u8>> = inherited.chain(request::assignments(cli)).collect();
        let mut has_new_flags = false;
        for (name, value) in own {
            let name = String::from_utf8_lossy(&name);
            let old = kept.remove(&*name).map(|(_, value)| value).unwrap_or_default();
            has_new_flags |= old != value && FLAGS.contains(&&*name);
        }
        Self { kept, has_new_flags }
    }

    /// Makes the script record the new flags, of which it would else warn in every later build.
    pub fn tell_script(&self, objects: &Path) {
        for name in FLAGS.iter().filter(|_| self.has_new_flags) {
            let _ = fs::remove_file(objects.join(SCRIPT_RECORDS).join(name));
        }
    }

    /// Sets the variables that came from the environment again, and returns the others as arguments. With
    /// `prints_note` it lists them for the user.
    pub fn apply(mut self, is_sandboxed: bool, prints_note: bool) -> Vec<OsString> {
        // A sandbox is granted its compiler's files, and a build could have written this name.
        if is_sandboxed && self.kept.remove("CC").is_some() {
            crate::say(
                "warning",
                &"the last build's CC does not reach the sandbox; to use it, add CC=NAME",
            );
        }
        if prints_note && !self.kept.is_empty() {
            let show = |(name, (_, value)): (&String, &(Source, Vec<u8>))| {
                format!(
                    "{name}={}",
                    crate::status::printable(&String::from_utf8_lossy(&quote(value)))
                )
            };
            let list: Vec<String> = self.kept.iter().map(show).collect();
            crate::say("note", &format_args!("as in the last build, {}", list.join(" ")));
        }
        let mut arguments = Vec::new();
        for (name, (source, value)) in &self.kept {
            let value = OsStr::from_bytes(value);
            match OPTIONS.iter().find(|(word, _)| word == name && value == "1") {
                Some((_, option)) => arguments.push(option.into()),
                None if *source == Source::Environment && !is_sandboxed => {
                    environment::set(name, Some(value))
                }
                None => arguments.push(with_value(name, value)),
            }
        }
        arguments
    }
}
