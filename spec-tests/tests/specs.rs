//! Every spec file, on the engine as a library. Its transcript is the `.snap` file beside it.

use mamake_spec_tests::{InMemory, run_spec, spec_files};

#[test]
fn specs_match_their_snapshots() {
    let files = spec_files();
    assert!(!files.is_empty());
    let failed: Vec<_> = files
        .iter()
        .filter(|path| {
            std::panic::catch_unwind(|| {
                let transcript = run_spec(&std::fs::read_to_string(path).unwrap(), &InMemory::default());
                insta::with_settings!(
                    { snapshot_path => "../specs", prepend_module_to_snapshot => false, omit_expression => true },
                    { insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), transcript) }
                );
            })
            .is_err()
        })
        .collect();
    assert!(failed.is_empty(), "{failed:#?}");
}
