//! `--read`, `--write`, `--env` and `--show-grants`, and the messages that point to them.

use crate::common::{CommandExt, Project};
use crate::setup::{MODES, NAMESPACES};
use std::os::unix::fs::symlink;

#[test]
fn read_grants_reading_and_write_grants_both() {
    for mode in MODES {
        let project = Project::running("cat OUTSIDE/note; touch OUTSIDE/new || echo refused");
        project.run(&[mode, "--read", &project.outside()]).prints("private\nrefused\n");
        project.run(&[mode, "--write", &project.outside()]).prints("private\n");
        assert!(project.has("../outside/new"));
    }
}

#[test]
fn a_relative_grant_of_one_file_is_found_by_its_relative_path() {
    for mode in MODES {
        let project = Project::running("cat ../outside/note ../outside/other; true");
        project.write("../outside/other", "other\n");
        project.run(&[mode, "--read", "../outside/note"]).prints("private\n");
    }
}

#[test]
fn a_grant_named_through_a_link_is_found_by_that_name() {
    for mode in MODES {
        let project = Project::for_sandbox();
        let link = project.root().with_file_name("link");
        symlink("outside", &link).unwrap();
        for name in [link.to_str().unwrap(), "../link"] {
            project.action("Mamfile", &format!("cat {name}/note"));
            project.run(&[mode, "--read", name]).prints("private\n");
        }
    }
}

#[test]
fn a_grant_above_the_build_leaves_the_deeper_ones_in_force() {
    let project = Project::running("cat ../outside/note; touch a; touch ../outside/b || echo no");
    let above = project.root().parent().unwrap().to_str().unwrap();
    project.run(&[NAMESPACES, "--read", ".."]).prints("private\nno\n");
    project.write("src/in", "");
    project.action("Mamfile", "for d in src OUTSIDE/../root/src; do touch $d/b || echo no; done");
    project.run(&[NAMESPACES, "--write", above, "--read", "src"]).prints("no\nno\n");
}

#[test]
fn a_link_among_the_builds_files_cannot_choose_a_grant() {
    for mode in MODES {
        let project = Project::running("cat %{INSTALLROOT}/note");
        symlink(project.outside(), project.path("arch")).unwrap();
        let mut command = project.mamake_command(&[mode]);
        command.env("INSTALLROOT", project.absolute("arch"));
        command.run().fails_saying(&["INSTALLROOT", "symbolic link", &project.outside()]);
    }
}

#[test]
fn a_mamfile_named_outside_is_granted_alone() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.action("../outside/Other", "cat OUTSIDE/note ../outside/note; echo finished");
        for file in ["../outside/Other", &format!("{}/Other", project.outside())] {
            project.run(&[mode, "-f", file]).prints("finished\n");
        }
    }
}

#[test]
fn paths_in_arguments_lead_to_the_same_files() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.write("sub/in", "text\n");
        project.action("sub/Other", "cat %{IN} $COPY; set -- %{FLAGS}; cat ${2#-I}/in");
        let sub = project.absolute("sub");
        let script = format!(
            "$M {mode} -C {sub} -f {sub}/Other --env COPY={sub}/in IN={sub}/in 'FLAGS=-g -I{sub}'"
        );
        project.shell(&script).prints("text\ntext\ntext\n");
    }
}

#[test]
fn the_environment_holds_only_what_was_asked_for() {
    for mode in MODES {
        let project = Project::running(
            "echo \"${TOKEN-}|%{TOKEN-}|$WANTED|$GIVEN|${UNSET-unset}|$TZ\"\n\
             set +f; cat /proc/*/environ | grep -a hunter[2]; true",
        );
        let script = format!(
            "TOKEN=hunter2 WANTED=w $M {mode} --env WANTED --env GIVEN=a=b --env UNSET --env TZ=EST5"
        );
        project.shell(&script).prints("||w|a=b|unset|EST5\n");
    }
}

#[test]
fn bad_grants_are_refused_with_their_cause() {
    let project = Project::running("echo ran");
    symlink("circle", project.path("../outside/circle")).unwrap();
    for (option, value, cause) in [
        ("--read", "missing", "missing (--read): it does not exist"),
        ("--write", "/", "whole file system"),
        ("--read", "/proc/sys", "directory of its own"),
        ("--read", "/tmp", "directory of its own"),
        ("--read", "../outside/circle", "symbolic links"),
        ("--env", "=x", "name is invalid"),
        ("-C", "missing", "missing (build directory): it does not exist"),
    ] {
        project.run(&[NAMESPACES, option, value]).fails_saying(&[cause]);
    }
    project.run(&["--read", "."]).fails_saying(&["--sandbox"]);
    project.run(&["--sandbox=none"]).fails_saying(&["landlock"]);
}

#[test]
fn the_grants_are_shown_and_nothing_is_done() {
    let project = Project::running("touch ran");
    let mut command =
        project.mamake_command(&[NAMESPACES, "--show-grants", "--read", &project.outside()]);
    let run = command.env("INSTALLROOT", project.absolute("../install")).run();
    let lines: Vec<_> =
        run.stdout.lines().map(|it| it.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for expected in [
        format!("write /sandboxed/root build directory, from {}", project.absolute("")),
        format!("read {} --read", project.outside()),
        "read /usr system".into(),
        "env INSTALLROOT=/sandboxed/install".into(),
    ] {
        assert!(lines.contains(&expected), "no {expected:?} in {run:#?}");
    }
    assert!(run.code == Some(0) && !project.has("ran") && !project.has("../install"));
}

#[test]
fn a_tool_outside_the_system_gets_the_grants_that_make_it_work() {
    for mode in MODES {
        let project = Project::running("rare-tool");
        project.script("../outside/bin/rare-tool", "echo worked");
        let path = format!("{}/bin:/usr/bin:/bin", project.outside());
        let advice = format!("add --read {} --env PATH", project.outside());
        project.mamake_command(&[mode]).env("PATH", &path).run().fails_saying(&[&advice]);
        let mut advised =
            project.mamake_command(&[mode, "--read", &project.outside(), "--env", "PATH"]);
        advised.env("PATH", &path).run().prints("worked\n");
    }
}

#[test]
fn the_systems_compiler_does_not_silently_replace_the_callers() {
    let project = Project::running("true");
    project.script("../outside/bin/cc", "true");
    let path = format!("{}/bin:/usr/bin:/bin", project.outside());
    let run = project.mamake_command(&[NAMESPACES]).env("PATH", path).run();
    assert!(run.code == Some(0) && run.stderr.contains("bin/cc is out of reach"), "{run:#?}");
    let run = project.mamake_command(&[NAMESPACES]).env("CC", "clang").run();
    assert!(run.code == Some(0) && run.stderr.contains("add --env CC"), "{run:#?}");
}

#[test]
fn the_profile_is_written_where_it_was_asked_for() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.action("sub/Mamfile", "cat OUTSIDE/note || echo confined");
        for path in ["trace.json", "sub/trace.json", "../outside/trace.json"] {
            project.run(&[mode, "-C", "sub", "--profile", path]).prints("confined\n");
            assert!(project.read(path).contains("Mamfile"), "{path}");
        }
        symlink(project.outside() + "/note", project.path("sub/planted")).unwrap();
        project
            .run(&[mode, "-C", "sub", "--profile", "sub/planted"])
            .fails_saying(&["symbolic link"]);
        assert_eq!(project.read("../outside/note"), "private\n");
    }
}
