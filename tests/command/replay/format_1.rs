//! Entries of format 1 are used where they can be trusted.

use crate::common::Project;
use mamake_core::host::store::Sha;

/// Stores by hand an entry whose action read `script` and ran `program`, and left `old` as its target.
fn with_entry(action: &str, script: &str, program: &str) -> Project {
    let project = Project::making_out(action);
    project.write("build/script", script);
    let item = |path: &std::path::Path, tag: u8, content: Sha| {
        let mode = std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o777;
        let path = path.canonicalize().unwrap().display().to_string();
        [
            &[0, path.len() as u8],
            path.as_bytes(),
            &[tag, mode as u8 | 128, (mode >> 7) as u8],
            &content.0,
        ]
        .concat()
    };
    let read = [project.path("build/script"), program.into()]
        .map(|path| item(&path, 5, Sha::of(&std::fs::read(&path).unwrap())));
    project.write("build/out", "");
    let (content, key) = (Sha::of(b"old"), project.key_of_format_1("", action));
    let product = item(&project.path("build/out"), 1, content);
    std::fs::remove_file(project.path("build/out")).unwrap();
    let entry =
        [&Sha::parse(&key).unwrap().0[..], &[2], &read.concat(), &[1], &product, &[0; 3]].concat();
    project.write(&format!("store/v1/actions/{}/{key}/{}", &key[..2], Sha::of(&entry)), &entry);
    project.write(&format!("store/v1/contents/{}/{content}", &content.to_string()[..2]), "old");
    project
}

#[test]
fn an_old_entry_fits_unless_its_action_may_depend_on_what_it_does_not_record() {
    for (action, script, program, outcome) in [
        ("sh script >out", "cat x", "/bin/cat", "restored"),
        ("cp script out", "", "/bin/cp", "restored"),
        ("cp -p script out", "", "/bin/cp", "ran"),
        ("sh script >out", "uname -n", "/bin/uname", "ran"),
        ("cat /proc/version >out", "", "/bin/cat", "ran"),
        ("sh script >out", "echo $SSH_PORT", "/bin/cat", "ran"),
        ("sh script >out", ": __TIME__", "/bin/cat", "ran"),
    ] {
        let project = with_entry(action, script, program);
        assert_eq!(project.outcome(), outcome, "{action}: {script}");
        assert_eq!(project.read("build/out") == "old", outcome == "restored");
    }
}
