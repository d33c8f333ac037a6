//! Keeps the core in layers: a module imports only those that `lib.rs` declares before it.

use std::fs;
use std::path::{Path, PathBuf};

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// The first name of each path in `source` that starts at the crate's root, outside comments.
fn roots(source: &str) -> Vec<String> {
    let code: String = source.lines().filter(|line| !line.trim().starts_with("//")).collect();
    let name = |path: &str| {
        path.trim().chars().take_while(|&it| it.is_alphanumeric() || it == '_').collect()
    };
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.map(name).collect()
}

#[test]
fn a_layer_imports_only_those_below_it() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = fs::read_to_string(src.join("lib.rs")).unwrap();
    let layers: Vec<&str> = root
        .lines()
        .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'))
        .collect();
    assert!(layers.len() > 10, "{layers:?}");
    // A name that `lib.rs` exports belongs to the layer that it comes from.
    let exports: Vec<&str> =
        root.split("pub use ").skip(1).filter_map(|it| it.split(';').next()).collect();
    let layer_of = |name: &str| {
        let has_name =
            |list: &&&str| list.split(|it: char| !it.is_alphanumeric()).any(|it| it == name);
        let home =
            exports.iter().find(has_name).map_or(name, |list| list.split(':').next().unwrap());
        layers.iter().position(|&layer| layer == home)
    };
    let mut upward = Vec::new();
    for (level, layer) in layers.iter().enumerate() {
        for file in rust_files(&src.join(layer)) {
            let names = roots(&fs::read_to_string(&file).unwrap());
            let names =
                names.into_iter().filter(|name| !name.is_empty() && layer_of(name) > Some(level));
            upward.extend(names.map(|name| format!("{} imports {name}", file.display())));
        }
    }
    assert_eq!(upward, [""; 0]);
}
