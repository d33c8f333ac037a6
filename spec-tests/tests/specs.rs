//! Each spec file as a test, on the engine as a library. Its transcript is the `.snap` file beside it.

use libtest_mimic::{Arguments, Trial};
use mamake_spec_tests::{InMemory, Spec};
use std::process::ExitCode;

fn check(spec: &Spec) {
    let transcript = spec.run(InMemory::new());
    let (folder, name) = (spec.path.parent().unwrap(), spec.path.file_stem().unwrap());
    insta::with_settings!(
        { snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true },
        { insta::assert_snapshot!(name.to_str().unwrap(), transcript) }
    );
}

fn main() -> ExitCode {
    let trial = |spec: Spec| {
        Trial::test(spec.name.clone(), move || {
            check(&spec);
            Ok(())
        })
    };
    let trials = Spec::all().into_iter().map(trial).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
