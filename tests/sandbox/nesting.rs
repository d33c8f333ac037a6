//! Runs of mamake that start inside a sandbox.

use crate::common::{CommandExt, Project};
use crate::setup::{LANDLOCK, MODES, NAMESPACES};

#[test]
fn nested_runs_stay_in_the_same_sandbox() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.action("top/Mamfile", "echo shared >$TMPDIR/x; %{MAMAKE} -r '*/*'; mamake -C a/b");
        project.action("top/a/b/Mamfile", "cat $TMPDIR/x OUTSIDE/note; true");
        project.run(&[mode, "-C", "top"]).prints("shared\nshared\n");
    }
}

#[test]
fn a_nested_run_cannot_widen_the_grants() {
    for mode in MODES {
        let project = Project::running(
            "mamake --sandbox --read OUTSIDE -f Inner\n\
             INSTALLROOT=OUTSIDE mamake --sandbox -f Inner\n\
             echo >>$MAMAKE_SANDBOX_GRANTS || echo sealed",
        );
        project.action("Inner", "cat OUTSIDE/note || echo refused");
        project.run(&[mode]).prints("refused\nrefused\nsealed\n");
    }
}

#[test]
fn a_nested_run_knows_the_grants_in_force() {
    for mode in MODES {
        let project =
            Project::running("mamake --show-grants | awk '$3 == \"--read\" { print $1, $2 }'");
        let expected = format!("read {}\n", project.outside());
        project.run(&[mode, "--read", &project.outside()]).prints(&expected);
    }
}

#[test]
fn the_option_and_variable_of_a_nested_run_do_not_skip_confinement() {
    for mode in MODES {
        let project = Project::running("cp $MAMAKE_SANDBOX_GRANTS grants");
        project.run(&[LANDLOCK]).prints("");
        project.action("Mamfile", "cat OUTSIDE/note || echo confined");
        let mut command = project.mamake_command(&["--sandbox-entered", mode]);
        command.env("MAMAKE_SANDBOX_GRANTS", project.absolute("grants")).run().prints("confined\n");
    }
}

#[test]
fn mamakeflags_can_ask_for_the_sandbox() {
    let project = Project::running("cat OUTSIDE/note || echo confined");
    project.mamake_command(&[]).env("MAMAKEFLAGS", NAMESPACES).run().prints("confined\n");
}

#[test]
fn wrap_confines_the_script_and_the_builds_beneath_it() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.action("src/Mamfile", "cat OUTSIDE/note || echo action confined; touch built");
        let script = format!(
            "cat {}/note || echo script confined\n\
             export INSTALLROOT=$PWD/arch VPATH=$PWD/arch:$PWD\n\
             mkdir -p arch/src && cd arch/src && $MAMAKE_DEBUG_PREFIX mamake",
            project.outside()
        );
        project.script("bin/package", &script);
        project.run(&[mode, "--wrap", "bin/package"]).prints("script confined\naction confined\n");
        assert!(project.has("arch/src/built"));
    }
}

#[test]
fn one_shuffle_seed_is_chosen_and_used() {
    let run = Project::running("echo $MAMAKEFLAGS").run(&[NAMESPACES, "--shuffle"]);
    let seed = run.stdout.trim().trim_matches('\'');
    assert!(seed.starts_with("--shuffle=") && run.stderr.contains(seed), "{run:#?}");
    assert_eq!(run.stderr.matches("--shuffle=").count(), 1, "{run:#?}");
}
