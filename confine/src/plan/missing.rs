//! Names the grants for the files that a failed build has missed, and that exist outside.
//!
//! The kernel does not say what was refused, so this goes by the end of the output. A line that complains may give
//! the whole path. Or it gives a bare name, which is then looked for in the directories that the output and the
//! build files mention.

use super::resolve::relative;
use super::{Plan, quoted, toolchain};
use crate::{Mode, Policy};
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// What shells, makes and compilers say of a file that they cannot read, in lower case.
const CANNOT_READ: [&str; 11] = [
    "not found",
    "no such file",
    "permission denied",
    "can't open",
    "cannot open",
    "cannot read",
    "cannot find",
    "could not find",
    "how to make",
    "no target to make",
    "missing prerequisite",
];
const CANNOT_ENTER: [&str; 4] = ["can't cd", " cd: ", "chdir", "is not a granted directory"];
const CANNOT_WRITE: [&str; 3] = ["cannot create", "cannot touch", "read-only file system"];

/// Bounds on the work, whatever the build has printed.
const MOST_DIRECTORIES: usize = 32;
const MOST_GUESSES: usize = 4;
const MOST_WORDS: usize = 256;
const LONGEST_BUILD_FILE: u64 = 1 << 20;

/// What a build wanted of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Read,
    Write,
    /// To change to a directory.
    Enter,
}

/// A file that exists outside.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Named {
    real: PathBuf,
    /// Whether the build reaches for it from one of its trees, so that it needs a grant by a relative path.
    is_relative: bool,
}

/// Advice for each input of the policy that a symbolic link puts out of reach.
pub fn advise_on_inputs(plan: &Plan, policy: &Policy) -> Vec<String> {
    let inputs = policy.inputs.iter().map(|input| plan.real_directory.join(&input.path));
    let hidden =
        inputs.filter_map(|path| Named::new(&path, true)).filter(|it| !it.is_granted(plan));
    hidden
        .filter(|it| it.is_out_of_reach(plan))
        .map(|it| it.advice(plan, &it.real, Need::Read))
        .collect()
}

/// `output` is the end of a failed build's, with the paths as they are inside.
pub fn advise_on_output(plan: &Plan, policy: &Policy, output: &[u8]) -> Vec<String> {
    let output = without_colours(&String::from_utf8_lossy(output));
    let translated = plan.outward.whole(output.as_ref());
    let mut advice = toolchain::advise_on_output(plan, translated.as_encoded_bytes());
    let directories = working_directories(plan, &output);
    let places = mentioned_places(plan, policy, &output, &directories);
    let complaints = output.lines().rev().filter_map(|line| Some((line, need_in(line)?)));
    let missed = complaints.flat_map(|(line, need)| words(line).map(move |word| (word, need)));
    let (missed, mut bare_names): (Vec<_>, _) = (missed.take(MOST_WORDS).collect(), Vec::new());
    for &(word, need) in &missed {
        let path = Path::new(word);
        let is_output = need == Need::Write && word.contains('/');
        let path = path.parent().filter(|_| is_output).unwrap_or(path);
        let found: Vec<_> = directories.iter().filter_map(|it| locate(plan, it, path)).collect();
        bare_names.extend(found.is_empty().then_some(word));
        let is_tool = advice.iter().any(|it| it.starts_with(&format!("{word} ")));
        let scripts = found.iter().map(|it| it.real.clone()).chain(toolchain::find(word.as_ref()));
        advice.extend(scripts.filter_map(|it| toolchain::advise_on_interpreter(plan, &it)));
        let holders = places.iter().filter(|place| found.is_empty() && holds(&place.real, word));
        let hidden = found.iter().chain(holders).filter(|it| !is_tool && it.is_out_of_reach(plan));
        advice.extend(hidden.map(|named| named.advice(plan, named.to_grant(plan), need)));
    }
    if advice.is_empty() && !missed.is_empty() {
        advice = guess(plan, &places, &bare_names);
    }
    let mut given = BTreeSet::new();
    advice.retain(|it| given.insert(it.clone()));
    advice
}

/// For complaints that name nothing out of reach, as when `../lib` has led to the system's `/lib`. It is the one
/// directory beside the build's that has a missing file, or else all that the build reaches for by `..`.
fn guess(plan: &Plan, places: &[Named], bare_names: &[&str]) -> Vec<String> {
    let entries = plan.real_directory.parent().and_then(|parent| parent.read_dir().ok());
    let siblings = entries.into_iter().flatten().flatten().take(MOST_WORDS).map(|it| it.path());
    let names: Vec<_> = bare_names.iter().filter(|name| name.contains('.')).collect();
    let holders: Vec<_> = siblings
        .flat_map(|sibling| [sibling.join("include"), sibling])
        .filter(|directory| names.iter().any(|name| holds(directory, name)))
        .filter_map(|it| Named::new(&it, true).filter(|it| it.is_out_of_reach(plan)))
        .collect();
    if let [only] = &holders[..] {
        return vec![only.advice(plan, &only.real, Need::Read)];
    }
    let beside = places.iter().filter(|place| place.is_relative).take(MOST_GUESSES);
    beside.map(|place| place.advice(plan, &place.real, Need::Enter)).collect()
}

impl Named {
    fn new(path: &Path, is_relative: bool) -> Option<Self> {
        let is_absolute_link = |it: &Path| it.read_link().is_ok_and(|text| text.is_absolute());
        let is_relative = is_relative && !path.ancestors().any(is_absolute_link);
        Some(Self { real: path.canonicalize().ok()?, is_relative })
    }

    /// Whether the file is in the sandbox, by whatever path.
    fn is_granted(&self, plan: &Plan) -> bool {
        plan.grants.iter().filter_map(|it| it.outside.as_ref()).any(|it| self.real.starts_with(it))
    }

    fn is_out_of_reach(&self, plan: &Plan) -> bool {
        let moved = |(outside, inside): &(PathBuf, PathBuf)| {
            Some(inside.join(self.real.strip_prefix(outside).ok()?))
        };
        let inside = match self.is_relative && plan.mode == Mode::Namespaces {
            true => plan.anchors.iter().find_map(moved),
            false => Some(self.real.clone()),
        };
        let mut grants = plan.grants.iter().filter(|grant| grant.outside.is_some());
        let is_granted = inside.is_some_and(|it| grants.any(|grant| it.starts_with(&grant.path)));
        let is_virtual = ["/dev", "/proc", "/sys"].iter().any(|it| self.real.starts_with(it));
        !is_granted && !is_virtual && !is_too_wide(plan, &self.real)
    }

    /// A file is granted with those beside it, if that is not too much.
    fn to_grant(&self, plan: &Plan) -> &Path {
        let directory =
            self.real.parent().filter(|it| !self.real.is_dir() && !is_too_wide(plan, it));
        directory.unwrap_or(&self.real)
    }

    fn advice(&self, plan: &Plan, real: &Path, need: Need) -> String {
        let path =
            if self.is_relative { relative(&plan.real_directory, real) } else { real.into() };
        let path = quoted(&path);
        let options = match need {
            Need::Read => format!("--read {path}"),
            Need::Write => format!("--write {path}"),
            Need::Enter => format!("--read {path}, or --write {path} to build there"),
        };
        format!("{path} is out of reach in the sandbox; to use it, add {options}")
    }
}

/// Whether a directory holds the build or the home, or is at the top of the file system.
fn is_too_wide(plan: &Plan, directory: &Path) -> bool {
    let holds_home = std::env::home_dir().is_some_and(|home| home.starts_with(directory));
    holds_home || plan.real_directory.starts_with(directory) || directory.components().count() <= 2
}

/// `None` if the line is no complaint about a file.
fn need_in(line: &str) -> Option<Need> {
    let line = line.to_lowercase();
    let needs: [(&[&str], Need); 3] =
        [(&CANNOT_WRITE, Need::Write), (&CANNOT_ENTER, Need::Enter), (&CANNOT_READ, Need::Read)];
    let said = needs.into_iter().find(|(phrases, _)| phrases.iter().any(|it| line.contains(it)));
    said.map(|(_, need)| need)
}

/// The parts of a text that may be paths.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let parts = text.split(|it: char| it.is_whitespace() || "\"'`‘’“”:;,()[]<>=|&".contains(it));
    let paths =
        parts.map(|part| part.strip_prefix("-I").or(part.strip_prefix("-L")).unwrap_or(part));
    let is_sentence = |start: &&str| !start.ends_with(['.', '/']);
    paths
        .map(move |it| it.strip_suffix('.').filter(is_sentence).unwrap_or(it))
        .filter(|it| !it.is_empty())
}

fn without_colours(text: &str) -> String {
    let mut parts = text.split("\x1b[");
    let first = parts.next();
    let rest =
        parts.map(|it| it.split_once(|it: char| it.is_ascii_alphabetic()).map_or("", |it| it.1));
    first.into_iter().chain(rest).collect()
}

/// What a path means outside, if a process in the real directory `start` has used it inside.
fn locate(plan: &Plan, start: &Path, path: &Path) -> Option<Named> {
    let outside = PathBuf::from(plan.outward.whole(path.as_os_str()));
    if path.is_relative() || outside != path {
        return Named::new(&start.join(outside), true);
    }
    // A `..` that was worked out inside may have led to the root.
    let beside_trees = || {
        let (mut above, rest) =
            (plan.anchors.first()?.0.ancestors().skip(1), path.strip_prefix("/").ok()?);
        above.find_map(|directory| Named::new(&directory.join(rest), true))
    };
    Named::new(path, false).or_else(beside_trees)
}

/// The build directory, and those of its trees' directories in which a nested make may have been.
fn working_directories(plan: &Plan, output: &str) -> Vec<PathBuf> {
    let mut directories = vec![plan.real_directory.clone()];
    let named = output.lines().rev().flat_map(words).collect::<Vec<_>>();
    for word in ["obj"].into_iter().chain(named) {
        let Some(named) = locate(plan, &plan.real_directory, word.as_ref()) else { continue };
        let is_own = named.is_relative || named.real.starts_with(&plan.real_directory);
        if !is_own || named.is_out_of_reach(plan) {
            continue;
        }
        let directory = named.real.ancestors().find(|it| it.is_dir()).map(PathBuf::from);
        let is_new = |it: &PathBuf| !directories.contains(it) && !is_too_wide(plan, it);
        if let Some(directory) =
            directory.filter(is_new).filter(|_| directories.len() < MOST_DIRECTORIES)
        {
            directories.push(directory);
        }
    }
    directories
}

/// The directories that are out of reach and that the output or a build file mentions.
fn mentioned_places(
    plan: &Plan,
    policy: &Policy,
    output: &str,
    directories: &[PathBuf],
) -> Vec<Named> {
    let mut places = BTreeSet::new();
    for start in directories {
        let files = policy.build_files.iter().chain(policy.inputs.iter().map(|it| &it.path));
        let texts: Vec<_> =
            files.filter_map(|name| read_build_file(plan, &start.join(name))).collect();
        let written = texts.iter().flat_map(|text| words(text)).map(after_variable);
        let paths: BTreeSet<_> = words(output)
            .chain(written)
            .filter(|it| it.starts_with("../") || it.starts_with('/'))
            .collect();
        let found = paths.into_iter().filter_map(|path| locate(plan, start, path.as_ref()));
        places.extend(found.filter(|it| it.real.is_dir() && it.is_out_of_reach(plan)));
    }
    places.into_iter().take(MOST_WORDS).collect()
}

/// `../lib` for `${.CURDIR}/../lib`.
fn after_variable(word: &str) -> &str {
    let rest = word.rsplit('}').next().unwrap_or(word);
    rest.strip_prefix('/').filter(|it| it.starts_with("../")).unwrap_or(rest)
}

/// The build may have put a link or a pipe in the file's place.
fn read_build_file(plan: &Plan, path: &Path) -> Option<String> {
    let named = Named::new(path, true).filter(|it| it.real.is_file() && it.is_granted(plan))?;
    let mut text = Vec::new();
    File::open(named.real).ok()?.take(LONGEST_BUILD_FILE).read_to_end(&mut text).ok()?;
    Some(String::from_utf8_lossy(&text).replace("${.CURDIR:H}", ".."))
}

/// Whether `directory` has the file `name`, its source if that is an object, or its library if that is `-lx`.
fn holds(directory: &Path, name: &str) -> bool {
    let (path, mut names) = (Path::new(name), vec![PathBuf::from(name)]);
    if path.extension() == Some(OsStr::new("o")) {
        names.extend(["c", "cc", "cpp", "l", "y"].map(|suffix| path.with_extension(suffix)));
    }
    if let Some(library) = name.strip_prefix("-l") {
        names.extend(["a", "so"].map(|suffix| format!("lib{library}.{suffix}").into()));
    }
    path.is_relative() && names.iter().any(|name| directory.join(name).is_file())
}
