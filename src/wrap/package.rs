//! What `--wrap` does for the `bin/package` script of a ksh or AST tree in particular.

use crate::{environment, request};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Shell code for `bin/package use` to run. Old scripts split and glob their arguments.
const USE_VARIABLE: &str = "MAMAKE_USE";

/// The index of the script in `command`, where a shell may come before it.
fn find_script(command: &[OsString]) -> Option<usize> {
    command.iter().take(2).position(|word| Path::new(word).file_name() == Some("package".as_ref()))
}

fn is_assignment(word: &OsStr) -> bool {
    request::assignment(word.as_bytes())
        .is_some_and(|(name, _)| mamake_core::frontend::is_variable_name(&name))
}

/// The index of `action`, if that is what the script is told to do.
fn find_action(command: &[OsString], action: &str) -> Option<usize> {
    const QUALIFIERS: [&str; 8] =
        ["debug", "flat", "force", "never", "only", "quiet", "show", "verbose"];
    let is_qualifier =
        |word: &OsString| QUALIFIERS.iter().any(|it| word == it) || is_assignment(word);
    let first =
        (find_script(command)? + 1..command.len()).find(|&at| !is_qualifier(&command[at]))?;
    (command[first] == action).then_some(first)
}

/// Whether `command` is `bin/package use`.
pub fn opens_shell(command: &[OsString]) -> bool {
    find_action(command, "use").is_some()
}

fn file_contains(path: &Path, text: &str) -> Option<bool> {
    let bytes = path.is_file().then(|| std::fs::read(path).ok())??;
    Some(bytes.windows(text.len()).any(|window| window == text.as_bytes()))
}

/// Up to v1.0.10 the script, like the C mamake of its tree, has no `-j`. This takes a `-j` out of such a
/// `command`, which is to run in `directory`, and returns it as an option for us.
pub fn move_job_limit(command: &mut Vec<OsString>, directory: &Path) -> Option<OsString> {
    let action = find_action(command, "make")?;
    let option = (action..command.len()).find(|&at| command[at].as_bytes().starts_with(b"-j"))?;
    let script = directory.join(&command[find_script(command)?]);
    // `ij:` is from the option string that later scripts give to `getopts`.
    if !file_contains(&script, "mamake")? || file_contains(&script, "ij:")? {
        return None;
    }
    let mut limit = command.remove(option);
    if limit == "-j" && option < command.len() {
        limit.push(command.remove(option));
    }
    Some(limit)
}

/// `command` as it is to be run. `link` is this program under the name `mamake`.
pub(super) fn adapt(command: &[OsString], link: &Path, is_parallel: bool) -> Vec<OsString> {
    if is_parallel && is_below_level_5(command) {
        let advice = "'mamake --upgrade' at the top of the tree rewrites them";
        crate::say(
            "note",
            &format_args!("-j has no effect on Mamfiles below strict level 5; {advice}"),
        );
    }
    let Some((action, directory)) = find_action(command, "use").zip(link.parent()) else {
        return command.into();
    };
    // `use` puts the tree's own mamake first in PATH, so ours has to go there afterwards.
    let (assignments, words): (Vec<&OsString>, Vec<_>) =
        command[action + 1..].iter().partition(|word| is_assignment(word));
    let root = words.first().map_or("-".into(), |&root| root.clone());
    let mut code =
        OsString::from(format!("unset {USE_VARIABLE}; PATH={}:$PATH;", directory.display()));
    match words.get(1..).filter(|words| !words.is_empty()) {
        Some(words) => words.iter().for_each(|word| code.extend([OsStr::new(" "), word])),
        None => code.push(" exec \"$SHELL\""),
    }
    environment::set(USE_VARIABLE, Some(&code));
    let rest = [root, "eval".into(), format!("\"${USE_VARIABLE}\"").into()];
    command[..=action].iter().cloned().chain(rest).chain(assignments.into_iter().cloned()).collect()
}

/// Whether `command` builds a tree whose largest Mamfile is serial.
fn is_below_level_5(command: &[OsString]) -> bool {
    let script =
        find_action(command, "make").and(find_script(command)).map(|at| Path::new(&command[at]));
    let mamfile = script.and_then(Path::parent).map(|bin| bin.join("../src/lib/libast/Mamfile"));
    mamfile.and_then(|it| file_contains(&it, "MAMAKE_STRICT 5")) == Some(false)
}
