//! Names the grants for a tool that the caller can run and the build cannot.

use super::{Plan, quoted};
use std::env;
use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// How shells, `env` and compiler drivers end a line about a program that they cannot start.
const COMPLAINTS: [&str; 4] =
    [": not found", ": command not found", ": No such file or directory", ": Permission denied"];

/// As much as the kernel reads of a `#!` line.
const LONGEST_FIRST_LINE: u64 = 256;

/// Advice for each tool that `output`, the end of a failed build's, says is missing.
pub fn advise_on_output(plan: &Plan, output: &[u8]) -> Vec<String> {
    let mut advice = Vec::new();
    for line in String::from_utf8_lossy(output).lines() {
        let start = COMPLAINTS.iter().find_map(|end| line.trim_end().strip_suffix(end));
        let name = start.and_then(|start| start.rsplit(": ").next());
        let new = name.and_then(|name| advise(plan, name.trim_matches('\'').as_ref()));
        advice.extend(new.filter(|new| !advice.contains(new)));
    }
    advice
}

/// Advice for the program that the first word of `command` names.
pub fn advise_on_command(plan: &Plan, command: &OsStr) -> Option<String> {
    let mut words = command.as_bytes().split(u8::is_ascii_whitespace);
    advise(plan, OsStr::from_bytes(words.find(|word| !word.is_empty())?))
}

/// Advice for the program that the `#!` line of a script names.
pub fn advise_on_interpreter(plan: &Plan, script: &Path) -> Option<String> {
    let mut start = Vec::new();
    let file = File::open(Some(script).filter(|it| is_program(it))?).ok()?;
    file.take(LONGEST_FIRST_LINE).read_to_end(&mut start).ok()?;
    let mut words = start.strip_prefix(b"#!")?.split(u8::is_ascii_whitespace);
    let name = OsStr::from_bytes(words.find(|word| !word.is_empty())?);
    // Paths in files are never translated.
    advise_on_program(plan, name, |path| path.into())
}

/// The program that the caller would run by this name.
pub fn find(name: &OsStr) -> Option<PathBuf> {
    match name.as_bytes().contains(&b'/') {
        true => Some(PathBuf::from(name)).filter(|path| is_program(path)),
        false => env::split_paths(&env::var_os("PATH")?)
            .map(|directory| directory.join(name))
            .find(|path| is_program(path)),
    }
}

fn advise(plan: &Plan, name: &OsStr) -> Option<String> {
    advise_on_program(plan, name, |path| plan.inward.whole(path.as_os_str()).into())
}

/// `to_inside` gives the path by which the build asks for a file.
fn advise_on_program(
    plan: &Plan,
    name: &OsStr,
    to_inside: impl Fn(&Path) -> PathBuf,
) -> Option<String> {
    let (searched, found) = (!name.as_bytes().contains(&b'/'), find(name)?);
    let real = found.canonicalize().ok()?;
    let mut options = Vec::new();
    for path in [&found, &real] {
        let inside = to_inside(path);
        let option = format!("--read {}", quoted(installation(path)));
        let mut from_outside = plan.grants.iter().filter(|grant| grant.outside.is_some());
        let granted = from_outside.any(|grant| inside.starts_with(&grant.path))
            || plan.links.iter().any(|(link, _)| inside.starts_with(link));
        if !granted && !options.contains(&option) {
            options.push(option);
        }
    }
    let directory = PathBuf::from(plan.inward.whole(found.parent()?.as_os_str()));
    let search_path = plan.environment.get(OsStr::new("PATH"))?;
    if searched && !env::split_paths(search_path).any(|entry| entry == directory) {
        options.push("--env PATH".into());
    }
    let (found, options) = (found.display(), options.join(" "));
    (!options.is_empty())
        .then(|| format!("{found} is out of reach in the sandbox; to use it, add {options}"))
}

fn is_program(path: &Path) -> bool {
    let executable = |it: std::fs::Metadata| it.is_file() && it.permissions().mode() & 0o111 != 0;
    path.is_absolute() && path.metadata().is_ok_and(executable)
}

/// The directory that holds a tool with its libraries: the one above `bin`, unless that is a whole
/// home or file system.
fn installation(tool: &Path) -> &Path {
    let home = env::var_os("HOME").map(PathBuf::from);
    let narrow = |path: &&Path| path.parent().is_some() && Some(*path) != home.as_deref();
    let Some(directory) = tool.parent().filter(narrow) else { return tool };
    directory.parent().filter(|_| directory.ends_with("bin")).filter(narrow).unwrap_or(directory)
}
