//! Paths inside the grants lead where they do natively.

use super::{expand, tree};
use crate::Access::{self, Read, Write};
use crate::Error;
use crate::grants::{Grants, LastLink};
use cap_std::fs::MetadataExt as _;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

fn open(top: &Path, list: &[(&str, Access)], directory: &str) -> Result<Grants, Error> {
    let list = list.iter().map(|&(path, access)| (expand(path, top).into(), access));
    Grants::open(Path::new("/"), &list.collect::<Vec<_>>(), expand(directory, top).as_bytes())
}

fn inodes(grants: &Grants, paths: &[&[u8]]) -> Vec<Option<u64>> {
    grants.stat_many(paths, |metadata, _| metadata.map(|it| it.ino()))
}

#[test]
fn every_path_agrees_with_the_kernel() {
    let top = tree(&[
        "a/file",
        "a/sub/file",
        "a/across -> ../b/sub",
        "a/absolute -> @/b/sub",
        "a/loop -> loop",
        "a/dangling -> none",
        "a/link -> @/alias/sub/file",
        "a/single -> ../c/file",
        "b/file",
        "b/sub/file",
        "b/sub/link -> ../../a/file",
        "c/file",
        "alias -> b",
    ]);
    let list = [("@/a", Write), ("@/a/sub", Read), ("@/alias", Read), ("@/c/file", Read)];
    let grants = open(top.path(), &list, "@/a/sub").unwrap();
    let mut paths = Vec::new();
    for start in ["..", "@/a", "../../a/sub/..", "@/alias/../a"] {
        let names = "file sub across absolute loop dangling link single none . ".split(' ');
        for first in names {
            paths.push(expand(&format!("{start}/{first}"), top.path()));
            for rest in ["", ".", "file", "link", "none", "../a/file", "../file", "none/../file"] {
                paths.push(expand(&format!("{start}/{first}/{rest}"), top.path()));
            }
        }
    }
    paths.extend(["file".into(), ".".into(), expand("@/c/file", top.path())]);

    let native = |path| fs::metadata(top.path().join("a/sub").join(path)).ok().map(|m| m.ino());
    let bytes: Vec<_> = paths.iter().map(String::as_bytes).collect();
    for (path, in_batch) in paths.iter().zip(inodes(&grants, &bytes)) {
        assert_eq!(in_batch, native(path), "{path} in a batch");
        assert_eq!(inodes(&grants, &[path.as_bytes()]), [native(path)], "{path} alone");
    }
}

#[test]
fn a_batch_keeps_its_order_across_threads_and_directories() {
    let names: Vec<_> = (0..3000).map(|number| format!("{}/{number}", number % 50)).collect();
    let present: Vec<_> = names.iter().step_by(7).map(String::as_str).collect();
    let top = tree(&present);
    let grants = open(top.path(), &[("@", Read)], "@").unwrap();
    let native = names.iter().map(|name| fs::metadata(top.path().join(name)).ok().map(|m| m.ino()));
    let paths: Vec<_> = names.iter().map(String::as_bytes).collect();
    assert_eq!(inodes(&grants, &paths), native.collect::<Vec<_>>());
}

#[test]
fn a_batch_sees_nothing_outside() {
    let top = tree(&["a/link -> ../b/other", "a/directory -> @/b", "b/file", "b/other"]);
    let grants = open(top.path(), &[("@/a", Write), ("@/b/file", Read)], "@/a").unwrap();
    let paths: [&[u8]; _] = [b"link", b"directory/other", b"../b", b"..", b"../b/other", b""];
    assert_eq!(inodes(&grants, &paths), [None; 6]);
    assert!(inodes(&grants, &[b"directory/file", b"../b/file"]).iter().all(Option::is_some));
}

#[test]
fn the_innermost_grant_decides_on_writing() {
    let top = tree(&["a/b/c/", "a/b/open", "a/b/link -> c/new", "a/link -> b/new"]);
    let list = [("@/a/b/c", Write), ("@/a", Read), ("@/a/b", Read), ("@/a/b/open", Write)];
    let grants = open(top.path(), &[&list[..], &[("@/a", Write)]].concat(), "@/a").unwrap();
    let writable = |path: &str, last_link| grants.writable(path.as_bytes(), last_link).is_ok();
    for path in ["new", "b/open", "b/c/new", "b/c/new/", "b/link", "b/../new"] {
        assert!(writable(path, LastLink::Target), "{path}");
    }
    for path in ["b/new", "b/opener", "b/c/../new", "link", "../new", "none/new"] {
        assert!(!writable(path, LastLink::Target), "{path}");
    }
    assert!(writable("link", LastLink::Itself));
    assert!(!writable("b/link", LastLink::Itself));
}

#[cfg(target_os = "linux")]
#[test]
fn a_grant_need_not_be_utf_8() {
    let top = tree(&[]);
    let directory = top.path().join(OsStr::from_bytes(b"caf\xe9"));
    fs::create_dir(&directory).unwrap();
    let list = [(directory.clone(), Write)];
    let grants = Grants::open(Path::new("/"), &list, directory.as_os_str().as_bytes()).unwrap();
    let (handle, path) = grants.writable(b"th\xe9", LastLink::Target).unwrap();
    handle.write(path, "hot").unwrap();
    assert_eq!(fs::read(directory.join(OsStr::from_bytes(b"th\xe9"))).unwrap(), b"hot");
    assert_eq!(grants.preopens().count(), 0);
}

#[test]
fn a_bad_grant_is_named() {
    let top = tree(&[]);
    let message = |path| open(top.path(), &[(path, Read)], "@").err().unwrap().to_string();
    assert_eq!(message("here"), "cannot grant here: the path is not absolute");
    let missing = expand("cannot grant @/none: No such file or directory", top.path());
    assert!(message("@/none").starts_with(&missing));
}
