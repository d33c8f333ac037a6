//! What a build has left in the private home, and the grants that would keep it.

use super::quoted;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

/// The most files and grants to name.
const SHOWN: usize = 8;

/// Where mamake keeps a cache that is meant to end with the sandbox.
const OWN_CACHE: &str = ".cache/mamake";

/// The warning about the files in `home`, if it has any. Nothing may be running that could change them.
pub fn describe_loss(home: &Path) -> Option<String> {
    let (mut directories, mut files) = (vec![PathBuf::new()], BTreeSet::new());
    while let Some(directory) = directories.pop() {
        for entry in fs::read_dir(home.join(&directory)).into_iter().flatten().flatten() {
            let path = directory.join(entry.file_name());
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                directories.extend(Some(path).filter(|path| path != Path::new(OWN_CACHE)));
            } else {
                files.insert(path);
            }
        }
    }
    let mut names: Vec<_> =
        files.iter().take(SHOWN).map(|it| format!("~/{}", quoted(it))).collect();
    names.extend((files.len() > SHOWN).then(|| format!("and {} more", files.len() - SHOWN)));
    let names = names.join(", ");
    (!files.is_empty()).then(|| {
        format!(
            "what the build wrote into the sandbox's private home is lost: {names}; {}",
            remedy(&files)
        )
    })
}

fn remedy(files: &BTreeSet<PathBuf>) -> String {
    let Some(home) = env::var_os("HOME").map(PathBuf::from).filter(|home| home.is_absolute())
    else {
        return "to keep it, add --env HOME=DIRECTORY --write DIRECTORY".into();
    };
    let top = |file: &PathBuf| Some(home.join(file.parent()?.components().next()?));
    let tops = files.iter().map(top).collect::<Option<BTreeSet<_>>>();
    let tops = tops.filter(|tops| tops.len() <= SHOWN).unwrap_or_else(|| [home].into());
    let grants: String = tops.iter().map(|top| format!(" --write {}", quoted(top))).collect();
    format!("to keep it, add --env HOME{grants}, and create each directory that is missing")
}
