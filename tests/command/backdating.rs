//! Actions that compare times themselves, in every dialect.

use crate::common::{Project, send, until};
use rustix::process::Signal;

/// The arguments for each dialect, and a project whose `out` depends on `in` and on the variable `V`.
fn projects(action: &str) -> Vec<(Vec<&'static str>, Project)> {
    let mam = || Project::new(&format!("make out\nmakp in\nexec - v=%{{V}}; {action}\ndone"));
    let makefile = |text: String| {
        let project = Project::empty();
        project.write("Makefile", text);
        project
    };
    let bmake = format!("out: in\n\tv=${{V}}; {}\n", action.replace('$', "$$"));
    let nmake = format!("rules\nout : in (V)\n\tv=$(V); {action}\n");
    let mut projects = vec![
        (vec![], mam()),
        (vec!["--cache=cache"], mam()),
        (vec!["--dialect", "bmake", "-r", "--state"], makefile(bmake)),
        (vec!["--dialect", "nmake"], makefile(nmake)),
    ];
    if cfg!(feature = "sandbox") {
        projects.push((vec!["--sandbox"], mam()));
    }
    projects
        .iter()
        .for_each(|(_, project)| _ = project.shell("echo 1 >in; touch -d 2020-01-01 in").success());
    projects
}

fn build(project: &Project, options: &[&str], variable: &str) {
    project.run(&[options, &[variable]].concat()).success();
}

fn time(project: &Project, name: &str) -> std::time::SystemTime {
    project.path(name).metadata().unwrap().modified().unwrap()
}

#[test]
fn an_action_that_skips_a_newer_target_sees_a_changed_flag_and_an_older_input() {
    for action in ["test out -nt in || { echo $v; cat in; } >out", "make -s -f inner.mk V=$v"] {
        for (options, project) in projects(action) {
            project.write("inner.mk", "out: in\n\t{ echo $(V); cat in; } >out\n");
            build(&project, &options, "V=a");
            build(&project, &options, "V=b");
            assert_eq!(project.read("out"), "b\n1\n", "{options:?} {action}");
            project.shell("echo 2 >in; touch -d 2010-01-01 in").success();
            build(&project, &options, "V=b");
            assert_eq!(project.read("out"), "b\n2\n", "{options:?} {action}");
        }
    }
}

#[test]
fn sources_at_the_epoch_are_no_older_than_the_target() {
    let project = Project::new("make out\nmakp in\nexec - test out -nt in || echo %{V} >out\ndone");
    project.shell("touch -d @0 in && $M V=a && $M V=b").success();
    assert_eq!(project.read("out"), "b\n");
}

#[test]
fn copy_if_different_keeps_its_targets_time() {
    for (options, project) in projects("cmp -s in out || cp in out") {
        build(&project, &options, "V=a");
        let before = time(&project, "out");
        build(&project, &options, "V=b");
        assert_eq!(time(&project, "out"), before, "{options:?}");
    }
}

#[test]
fn copy_if_different_keeps_its_targets_time_after_a_crash_or_an_interrupt() {
    let action = format!(
        "if test $v = b; then echo >begun; {}; fi; cmp -s in out || cp in out",
        until("go")
    );
    for signal in [Signal::KILL, Signal::TERM] {
        // nmake would take the arithmetic of the loop for a variable of its own.
        for (options, project) in projects("v=$v sh action") {
            // A killed sandbox is another test's subject, and bmake removes an interrupted target.
            if options.contains(&"--sandbox")
                || (options.contains(&"bmake") && signal == Signal::TERM)
            {
                continue;
            }
            project.write("action", &action);
            build(&project, &options, "V=a");
            let before = time(&project, "out");
            let mut child = project.start(&[&options[..], &["V=b"]].concat());
            project.wait_for("begun");
            send(&child, signal);
            child.wait().unwrap();
            project.write("go", "");
            build(&project, &options, "V=b");
            assert_eq!(time(&project, "out"), before, "{options:?} {signal:?}");
        }
    }
}

#[test]
fn another_name_of_the_target_keeps_its_time() {
    for (options, project) in projects("test out -nt in || { rm -f out; echo $v >out; }") {
        build(&project, &options, "V=a");
        project.shell("ln out backup").success();
        let before = time(&project, "backup");
        build(&project, &options, "V=b");
        assert_eq!(
            (project.read("out"), time(&project, "backup")),
            ("b\n".into(), before),
            "{options:?}"
        );
    }
}

#[test]
fn a_source_that_the_target_is_a_hard_link_to_is_not_backdated() {
    let project = Project::new(
        "make out\nmakp in\nexec - : %{V}; date -r in +%Y; test -f out || ln in out\ndone",
    );
    project.shell("touch -d 2020-06-01 in && $M V=a").success();
    assert_eq!(project.run(&["V=b"]).success(), "2020\n");
}

#[test]
fn a_dry_run_and_a_plain_bmake_leave_the_time_alone() {
    let project = Project::empty();
    project.write("Makefile", "out: in\n\t+@date -r out +%Y\n");
    project.shell("touch -d 2020-06-01 out; touch in").success();
    assert_eq!(project.run(&["--dialect", "bmake", "-r"]).success(), "2020\n");
    assert!(
        project.run(&["--dialect", "bmake", "-r", "--state", "-n"]).success().ends_with("2020\n")
    );
}
