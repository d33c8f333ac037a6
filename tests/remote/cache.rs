//! The shared cache, with a server that works.

use crate::common::Project;
use crate::proxy::{Handling, Proxy};
use crate::server::Server;
use crate::setup::{project, rule, rules};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

#[test]
fn one_builds_and_another_downloads() {
    let action = "mkdir d; date +%N >d/stamp; seq 900000 >out; chmod 741 out; : >empty; ln -s out soft; echo said";
    let (server, project) = (Server::cache(), project(&rule("out", action)));
    let describe = "cd build; find d out empty soft -printf '%p %M %l\\n'; cksum d/stamp out";
    project.build(&server.url(), &[]).assert_counts([0, 0, 0, 1]);
    let first = project.shell(describe).success();

    project.start_over("d out empty soft");
    let second = project.build(&server.url(), &[]);
    second.assert_counts([0, 1, 0, 0]);
    assert!(second.summary().ends_with("5.9 MiB downloaded, 0 B uploaded"), "{second:#?}");
    assert_eq!((&*second.stdout, project.shell(describe).success()), ("said\n", first));

    project.build(&server.url(), &[]).assert_counts([0, 0, 0, 0]);
    project.shell("cd build; rm -r d out empty soft").success();
    project.build(&server.url(), &[]).assert_counts([1, 0, 0, 0]);
}

#[test]
fn a_run_fits_only_the_files_that_it_saw_and_several_are_kept() {
    let (server, project) = (Server::cache(), project(&rule("out", "cat undeclared >out")));
    for (content, counts) in
        [("1", [0, 0, 0, 1]), ("2", [0, 0, 0, 1]), ("1", [0, 1, 0, 0]), ("2", [0, 1, 0, 0])]
    {
        project.start_over("out");
        project.write("build/undeclared", content);
        project.build(&server.url(), &[]).assert_counts(counts);
        assert_eq!(project.read("build/out"), content);
    }
    project.start_over("out");
    project.write("build/undeclared", "3");
    let reason = "the shared run does not fit: undeclared, which it used, changed";
    project.build(&server.url(), &["-e"]).fails_with(0, reason);
}

#[test]
fn what_a_clean_build_compiled_and_linked_fits_a_tree_with_old_results() {
    let mamfile = format!("make x\n{}exec - cc -o x x.o\ndone", rule("x.o", "cc -c x.c"));
    let (server, project) = (Server::cache(), project(&mamfile));
    let edit =
        |status| project.write("build/x.c", format!("int main(void) {{ return {status}; }}"));
    for status in [1, 2] {
        project.start_over("x x.o");
        edit(status);
        project.build(&server.url(), &[]).assert_counts([0, 0, 0, 2]);
    }
    edit(1);
    project.build(&server.url(), &[]).assert_counts([0, 2, 0, 0]);
    assert_eq!(project.shell("build/x").code, Some(1));
}

#[test]
fn a_read_only_build_adds_nothing_and_a_local_hit_is_shared_later() {
    let (server, project) = (Server::cache(), project(&rules(2)));
    let proxy = Proxy::counting(&server);
    project.build(&proxy.url, &["--remote-read-only"]).assert_counts([0, 0, 0, 2]);
    assert_eq!(["BatchUpdateBlobs", "UpdateActionResult"].map(|it| proxy.count(it)), [0, 0]);
    project.shell("rm build/f?").success();
    project.build(&proxy.url, &[]).assert_counts([2, 0, 0, 0]);
    project.start_over("f?");
    project.build(&proxy.url, &["--remote-read-only"]).assert_counts([0, 2, 0, 0]);
}

#[test]
fn large_blobs_are_streamed_and_none_is_sent_twice() {
    let (server, project) = (Server::cache(), project(&rule("out", "seq 900000 >out # %{N}")));
    let proxy = Proxy::counting(&server);
    project.build(&proxy.url, &["N=1"]).assert_counts([0, 0, 0, 1]);
    project.build(&proxy.url, &["N=2"]).assert_counts([0, 0, 0, 1]);
    let counts = ["Write", "UpdateActionResult", "GetCapabilities"].map(|it| proxy.count(it));
    assert_eq!(counts, [1, 4, 2]);
    project.build(&proxy.url, &["N=2"]).assert_counts([0, 0, 0, 0]);
    assert_eq!(proxy.count("GetCapabilities"), 2, "a run with nothing to do asks nothing");
}

#[test]
fn an_instance_is_named_in_calls_and_streams() {
    let server = Server::start(&["--local-server-instance=team"]);
    let project = project(&rule("out", "seq 900000 >out"));
    project.build(&server.url(), &["--remote-instance=team"]).assert_counts([0, 0, 0, 1]);
    project.start_over("out");
    project.build(&server.url(), &["--remote-instance=team"]).assert_counts([0, 1, 0, 0]);
    project.start_over("out");
    project
        .build(&server.url(), &["--remote-instance=other"])
        .assert_one_warning([0, 0, 0, 1], "other");
}

#[test]
fn nested_and_wrapped_runs_share_one_connection_and_one_summary() {
    let (server, project) = (Server::cache(), Project::empty());
    let proxy = Proxy::counting(&server);
    ["a", "b"].iter().for_each(|it| project.mamfile(&format!("build/{it}/Mamfile"), &rules(20)));
    let script = "mamake -j2 -r '*' && exit $0";
    project.build(&proxy.url, &["--wrap", "sh", "-c", script, "0"]).assert_counts([0, 0, 0, 40]);
    project.start_over("*/f* */.mamake");
    project.build(&proxy.url, &["--wrap", "sh", "-c", script, "0"]).assert_counts([0, 40, 0, 0]);
    assert_eq!(proxy.count("GetCapabilities"), 2);
    project.build(&proxy.url, &["--wrap", "sh", "-c", script, "7"]).fails_with(7, "0 local hits");
}

#[test]
fn makefiles_of_both_dialects_share_too() {
    let server = Server::cache();
    for (dialect, jobs) in [("bmake", "-B"), ("bmake", "-j2"), ("nmake", "-j0"), ("nmake", "-j2")] {
        let project = Project::empty();
        project.write(
            "build/Makefile",
            "out : a b\n\tcat a b >out\na :\n\tdate +%N >a\nb :\n\techo >b\n",
        );
        let build = || {
            let command =
                format!("$M --dialect {dialect} --cache=../cache --remote {} {jobs}", server.url());
            project.shell(&format!(
                "cd build; MAKESYSPATH=/none {command} {}",
                if dialect == "bmake" { "-r" } else { "" }
            ))
        };
        build().assert_counts([0, 0, 0, 3]);
        let first = project.read("build/out");
        project.start_over("a b out");
        build().assert_counts([0, 3, 0, 0]);
        assert_eq!(project.read("build/out"), first);
    }
}

#[test]
fn a_directory_that_another_rule_happens_to_make_first_spoils_nothing() {
    let mamfile = rule("d", "mkdir d") + &rule("a", "echo >d/a; : >a");
    let (server, project) = (Server::cache(), project(&mamfile));
    project.build(&server.url(), &[]).assert_counts([0, 0, 0, 2]);
    for method in ["BatchReadBlobs", "GetActionResult"] {
        let is_first = AtomicBool::new(true);
        let proxy = Proxy::new(&server, None, move |it, _| {
            match it == method && is_first.swap(false, Relaxed) {
                true => Handling::Delay(Duration::from_millis(300)),
                false => Handling::Pass,
            }
        });
        project.start_over("a d");
        project.build(&proxy.url, &["-j2"]).assert_counts([0, 2, 0, 0]);
    }
}

#[test]
fn after_a_failure_no_action_starts_that_was_only_looked_up() {
    let (server, project) = (Server::cache(), project(&(rule("bad", "false") + &rules(40))));
    let run = project.build(&server.url(), &["-j2"]);
    assert!(run.code == Some(1) && !project.has("build/f39"), "{run:#?}");
    project.build(&server.url(), &["-j2", "-k"]).fails_with(1, "local runs");
    assert_eq!(project.read("build/f39"), "made 39\n");
}

#[test]
#[cfg(feature = "sandbox")]
fn sandboxed_checkouts_share_at_any_path_and_their_actions_reach_nothing() {
    let server = Server::cache();
    let proxy = Proxy::counting(&server);
    let mamfile =
        rule("out", "{ pwd; date +%N; ls -l /proc/self/fd/ | grep -c socket: || :; } >out");
    let (first, second) = (project(&mamfile), project(&mamfile));
    first.build(&proxy.url, &["--sandbox"]).assert_counts([0, 0, 0, 1]);
    second.build(&proxy.url, &["--sandbox"]).assert_counts([0, 1, 0, 0]);
    assert_eq!(first.read("build/out"), second.read("build/out"));
    assert!(first.read("build/out").ends_with("\n0\n"));

    let port = proxy.url.rsplit(':').next().unwrap();
    let third = project(&rule("out", &format!("bash -c ': >/dev/tcp/127.0.0.1/{port}' && : >out")));
    for mode in ["--sandbox", "--sandbox=landlock"] {
        third.build(&proxy.url, &[mode]).fails_with(1, "1 local runs");
    }
    assert_eq!(proxy.count("GetCapabilities"), 4);
}
