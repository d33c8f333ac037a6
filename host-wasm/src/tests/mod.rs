//! Tests of private parts: the conversions, the grants, and guests other than the engine.

mod convert;
mod grants;
mod guests;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use tempfile::TempDir;

/// A temporary tree. Each entry is `directory/`, `link -> target`, or a file that holds its name.
/// In a target, `@` stands for the top of the tree.
fn tree(entries: &[&str]) -> TempDir {
    let top = tempfile::tempdir().unwrap();
    for entry in entries {
        let (name, target) = entry.split_once(" -> ").unwrap_or((entry, ""));
        let path = top.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        match target {
            "" if name.ends_with('/') => fs::create_dir_all(path),
            "" => fs::write(path, name),
            _ => symlink(expand(target, top.path()), path),
        }
        .unwrap();
    }
    top
}

fn expand(path: &str, top: &Path) -> String {
    path.replace('@', top.to_str().unwrap())
}
