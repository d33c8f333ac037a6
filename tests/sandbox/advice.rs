//! What is said of things that are out of reach or lost, and that the grants in it work.

use crate::common::{CommandExt, Project};
use crate::setup::{MODES, NAMESPACES, WITHOUT_KSH};

/// Runs a build that fails, and then again with the first grant that it has named, which must be `grant`.
fn follow_advice(project: &Project, make: &str, grant: &str) {
    let failed = project.shell(make);
    let is_advised = failed.stderr.contains(&format!("to use it, add {grant}"));
    assert!(failed.code != Some(0) && is_advised, "{make}: {failed:#?}");
    let run = project.shell(&format!("{make} {grant}"));
    assert!(run.code == Some(0) && !run.stderr.contains("out of reach"), "{make}: {run:#?}");
}

/// Calls `check` with the command for a project whose action is `script`, in each dialect.
fn in_each_dialect(mode: &str, script: &str, check: impl Fn(&Project, &str)) {
    for dialect in ["", "--dialect=bmake -rs", "--dialect=nmake -s"] {
        let project = Project::running(script);
        let attributes = if dialect.contains("nmake") { ".VIRTUAL .FORCE" } else { "" };
        let script =
            if dialect.contains("bmake") { script.replace('$', "$$") } else { script.into() };
        project.write("Makefile", format!("all : {attributes}\n\t{script}\n"));
        check(&project, &format!("$M {dialect} {mode} {WITHOUT_KSH}"));
    }
}

#[test]
fn the_interpreter_of_a_script_is_named() {
    for mode in MODES {
        in_each_dialect(mode, "./generate", |project, make| {
            project.script("../outside/bin/language", "true");
            project.program("generate", &format!("#!{}/bin/language\n", project.outside()));
            follow_advice(project, make, &format!("--read {}", project.outside()));
        });
    }
}

#[test]
fn a_sibling_directory_that_an_action_uses_is_named() {
    for (mode, script, grant) in [
        (MODES[0], "cd ../outside && cat note || exit", "--read ../outside"),
        (MODES[0], "cat $PWD/../outside/note", "--read ../outside"),
        (MODES[0], "echo text >../outside/new", "--write ../outside"),
        (MODES[0], "cc -I../outside -c a.c", "--read ../outside"),
        (MODES[1], "cd ../outside && cat note || exit", "--read ../outside"),
        (MODES[0], "up=..; cc -I$up/outside -c a.c", "--read ../outside"),
        (MODES[1], "cc -I../outside -c a.c", "--read ../outside"),
    ] {
        in_each_dialect(mode, script, |project, make| {
            project.write("a.c", "#include <sibling.h>\n");
            project.write("../outside/sibling.h", "");
            follow_advice(project, make, grant);
        });
    }
}

#[test]
fn a_sibling_directory_that_a_build_file_uses_is_named() {
    for (dialect, text) in [
        ("mamake", "setv MAMAKE_STRICT 5\nincl ../outside/empty\n"),
        ("mamake", "setv MAMAKE_STRICT 5\nmakp ../outside/note\n"),
        ("bmake", ".include \"${.CURDIR}/../outside/empty\"\nall:\n"),
        ("bmake", ".include \"${.CURDIR:H}/outside/empty\"\nall:\n"),
        ("bmake", ".PATH: ${.CURDIR}/../outside\nall: note\n"),
        ("nmake", "all : given\ninclude \"../outside/rules\"\n"),
        ("nmake", ".SOURCE : ../outside\nall : note\n\t:\n"),
    ] {
        let project = Project::for_sandbox();
        project.write("../outside/empty", "");
        project.write("../outside/rules", "given :\n\t:\n");
        project.write("text", text);
        follow_advice(
            &project,
            &format!("$M --dialect={dialect} --sandbox -f text"),
            "--read ../outside",
        );
    }
}

#[test]
fn a_sibling_with_the_name_of_a_system_directory_is_named() {
    let project = Project::for_sandbox();
    project.write("Makefile", "all:\n\t@cd ../lib && ${MAKE}\n");
    project.write("../lib/Makefile", "all:\n");
    let whole = project.outside().replace("/outside", "/lib");
    for (mode, path) in MODES.into_iter().zip(["../lib", &whole]) {
        follow_advice(&project, &format!("$M --dialect=bmake {mode}"), &format!("--read {path}"));
    }
}

#[test]
fn a_file_that_is_missing_outside_too_gets_no_advice() {
    let run = Project::running("cat ../outside/absent /etc/absent").run(&[NAMESPACES]);
    assert!(run.code == Some(1) && !run.stderr.contains("out of reach"), "{run:#?}");
}

#[test]
fn system_makefiles_come_from_makesyspath() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.write("Makefile", ".include <own.mk>\nall:\n\t@echo ${SYSTEM} ${OWN}\n");
        project.write("../outside/mk/sys.mk", "SYSTEM= system\n");
        project.write("mk/own.mk", "OWN= own\n");
        for setting in [
            format!("MAKESYSPATH=/absent:{}/mk:$PWD/mk bmake", project.outside()),
            "MAKESYSPATH=$PWD/../outside/mk:mk bmake".into(),
            "MAKESYSPATH=.../outside/mk:.../mk/own.mk bmake".into(),
            "bmake -m .../outside/mk/sys.mk -m $PWD/mk".into(),
            "bmake -m ../outside/mk -m mk".into(),
        ] {
            let command = setting.replace("bmake", "$M --dialect=bmake");
            project.shell(&format!("{command} {mode}")).prints("system own\n");
        }
        let linked =
            format!("ln -s ../outside/mk link; MAKESYSPATH=link:mk $M --dialect=bmake {mode}");
        assert!(project.shell(&linked).stderr.contains("add --read ../outside/mk"));
    }
}

#[test]
fn an_absolute_path_may_leave_the_build_directory_by_dots() {
    in_each_dialect(NAMESPACES, "echo fine", |project, make| {
        let file = if make.contains("--dialect") { "Makefile" } else { "Mamfile" };
        project
            .shell(&format!("mv {file} ../outside; {make} -f $PWD/../outside/{file}"))
            .prints("fine\n");
    });
}

#[test]
fn files_in_the_private_home_are_reported_as_lost() {
    for mode in MODES {
        in_each_dialect(
            mode,
            "mkdir -p $HOME/bin && echo text >$HOME/bin/tool",
            |project, make| {
                let run = |script: &str| {
                    project.shell_command(script).env("HOME", project.outside()).run()
                };
                let (lost, grant) =
                    (run(make), format!("--env HOME --write {}/bin", project.outside()));
                assert!(
                    lost.stderr.contains("is lost: ~/bin/tool;") && lost.stderr.contains(&grant),
                    "{lost:#?}"
                );
                run(&format!("mkdir ../outside/bin; {make} {grant}")).prints("");
                assert_eq!(project.read("../outside/bin/tool"), "text\n");
            },
        );
    }
}
