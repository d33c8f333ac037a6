//! Runs of mamake that start inside a sandbox.

use crate::project::{LANDLOCK, MODES, NAMESPACES, Project, Run};

#[test]
fn nested_runs_stay_in_the_same_sandbox() {
    for mode in MODES {
        let project = Project::new();
        project.action("top/Mamfile", "echo shared >$TMPDIR/x; %{MAMAKE} -r '*/*'; mamake -C a/b");
        project.action("top/a/b/Mamfile", "cat $TMPDIR/x OUTSIDE/note; true");
        project.mamake(&[mode, "-C", "top"]).prints("shared\nshared\n");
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
        project.mamake(&[mode]).prints("refused\nrefused\nsealed\n");
    }
}

#[test]
fn a_nested_run_knows_the_grants_in_force() {
    for mode in MODES {
        let project =
            Project::running("mamake --show-grants | awk '$3 == \"--read\" { print $1, $2 }'");
        let expected = format!("read {}\n", project.outside());
        project.mamake(&[mode, "--read", project.outside()]).prints(&expected);
    }
}

#[test]
fn the_marks_of_a_sandbox_do_not_stand_in_for_one() {
    for mode in MODES {
        let project = Project::running("cp $MAMAKE_SANDBOX_GRANTS grants");
        project.mamake(&[LANDLOCK]).prints("");
        project.action("Mamfile", "cat OUTSIDE/note || echo confined");
        let mut command = project.mamake(&["--sandbox-entered", mode]);
        command.env("MAMAKE_SANDBOX_GRANTS", project.path("grants")).prints("confined\n");
    }
}

#[test]
fn mamakeflags_can_ask_for_the_sandbox() {
    let project = Project::running("cat OUTSIDE/note || echo confined");
    project.mamake(&[]).env("MAMAKEFLAGS", NAMESPACES).prints("confined\n");
}

#[test]
fn wrap_confines_the_script_and_the_builds_beneath_it() {
    for mode in MODES {
        let project = Project::new();
        project.action("src/Mamfile", "cat OUTSIDE/note || echo action confined; touch built");
        let script = format!(
            "cat {}/note || echo script confined\n\
             export INSTALLROOT=$PWD/arch VPATH=$PWD/arch:$PWD\n\
             mkdir -p arch/src && cd arch/src && $MAMAKE_DEBUG_PREFIX mamake",
            project.outside()
        );
        project.script("bin/package", &script);
        let mut command = project.mamake(&[mode, "--wrap", "bin/package"]);
        command.prints("script confined\naction confined\n");
        assert!(project.has("arch/src/built"));
    }
}

#[test]
fn one_shuffle_seed_is_chosen_and_used() {
    let ran = Project::running("echo $MAMAKEFLAGS").mamake(&[NAMESPACES, "--shuffle"]).run();
    let seed = ran.output.trim().trim_matches('\'');
    assert!(seed.starts_with("--shuffle=") && ran.errors.contains(seed), "{ran:#?}");
    assert_eq!(ran.errors.matches("--shuffle=").count(), 1, "{ran:#?}");
}
