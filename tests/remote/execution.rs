//! `--remote-exec`: what runs on a worker, what must not, and that the result is always the local one.

use crate::common::{Project, Run, eventually, send};
use crate::proxy::{Handling, Proxy, tampering};
use crate::relay::answer;
use crate::server::Server;
use crate::setup::{arguments, project};
use bazel_remote_apis::google::longrunning::Operation;
use rustix::process::Signal;
use std::os::unix::process::ExitStatusExt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tonic::Status;

const EXEC: &[&str] = &["--remote-exec", "-e"];
/// A rule that runs locally, so that mamake learns which files a shell and these tools need.
const FIRST: &str =
    "make first\nexec - ls / | grep . | cat >/dev/null; env sleep 0; mkdir -p .; : >first\ndone\n";

/// With the rule `first`, and then `out` with this action.
fn after_first(action: &str) -> Project {
    project(&format!("make out\n{FIRST}exec - {action}\ndone"))
}

/// What a plain build of a copy of the sources leaves.
fn built_locally(project: &Project, options: &str, made: &str) -> String {
    project.start_over(made);
    project
        .shell(&format!("$M -C build {options} >/dev/null && cd build && cksum {made}"))
        .success()
}

fn is_sleeping(project: &Project, duration: &str) -> bool {
    project.shell("ps -eo args").stdout.lines().any(|it| it == format!("sleep {duration}"))
}

fn c_project() -> Project {
    let object = |name| format!("make {name}.o\nmakp {name}.c\nexec - cc -g -c {name}.c\ndone\n");
    let project = project(&["a", "b", "c"].map(object).concat());
    for name in ["a", "b", "c"] {
        let source = format!("#include <stdio.h>\n#include \"{name}.h\"\nint {name} = VALUE;\n");
        project.write(&format!("build/{name}.c"), source);
        project.write(&format!("build/{name}.h"), "#define VALUE 1\n");
    }
    project
}

#[test]
fn compilers_run_remotely_with_undeclared_headers_and_give_the_same_bits() {
    let server = Server::with_workers();
    for mode in ["-v"].into_iter().chain(cfg!(feature = "sandbox").then_some("--sandbox")) {
        let project = c_project();
        let options = [EXEC, &[mode]].concat();
        project.build(&server.url(), &options).assert_counts([0, 0, 2, 1]);
        project.build(&server.url(), &options).assert_counts([0, 0, 0, 0]);
        project.write("build/b.h", "#define VALUE 2\n");
        project.build(&server.url(), &options).assert_counts([0, 0, 1, 0]);
        let made = project.shell("cd build; cksum *.o").success();
        project.start_over("*.o");
        project.build(&server.url(), &options).assert_counts([0, 3, 0, 0]);
        assert_eq!(made, built_locally(&project, mode, "*.o"));
    }
}

#[test]
fn the_shared_cache_tells_a_new_checkout_what_to_send() {
    let (server, project) = (Server::with_workers(), c_project());
    project.build(&server.url(), &["a.o"]).assert_counts([0, 0, 0, 1]);
    project.start_over("a.o");
    project.write("build/a.h", "#define VALUE 2\n");
    project.build(&server.url(), &["--remote-exec", "a.o"]).assert_counts([0, 0, 1, 0]);
    project.write("build/a.h", "#define VALUE 3\n");
    project.build(&server.url(), &["--remote-exec", "a.o"]).assert_counts([0, 0, 1, 0]);
}

#[test]
fn a_file_left_behind_never_changes_a_result() {
    let server = Server::with_workers();
    for (action, expected) in [
        ("cat optional >out || echo default >out", "present\n"),
        ("if [ -d deep/er ]; then echo yes; else echo no; fi >out", "yes\n"),
        ("set +f; cat deep/*/* >out || :", "1\n2\n"),
        ("cat link/one >out || :", "1\n"),
        ("stat -c %y old | cut -c1-4 >out", "2000\n"),
        ("[ -x optional ] && echo runs >out || echo plain >out", "plain\n"),
    ] {
        let project = after_first(action);
        project.write("build/optional", "present\n");
        project.shell("cd build; mkdir -p deep/er; ln -s deep/er link; echo 1 >link/one; echo 2 >link/two; touch -t 200001010000 old").success();
        let run = project.build(&server.url(), EXEC);
        assert_eq!(project.read("build/out"), expected, "{run:#?}");
        run.assert_counts([0, 0, 1, 1]);
    }
}

#[test]
fn the_tools_are_the_clients_and_all_that_is_written_comes_back() {
    let (server, project) =
        (Server::with_workers(), after_first("./tool 'a b'; echo said; echo warned >&2"));
    let tool = |word| {
        format!(
            "#!/bin/sh\nmkdir -p side/d; echo {word} \"$1\" >side/d/x; ln -sf side/d/x soft; rm -f gone; : >out\n"
        )
    };
    project.build(&server.url(), &["first"]).assert_counts([0, 0, 0, 1]);
    for word in ["one", "two"] {
        project.program("build/tool", &tool(word));
        project.write("build/gone", "");
        let run = project.build(&server.url(), &["--remote-exec", "--remote-jobs=1"]);
        run.assert_counts([0, 0, 1, 0]);
        assert!(run.stdout == "said\n" && run.stderr.contains("\nwarned\n"), "{run:#?}");
        assert_eq!(
            (project.read("build/soft"), project.has("build/gone")),
            (format!("{word} a b\n"), false)
        );
        project.shell("cd build; rm -r .mamake/traces soft side out; cd ..; $M --cache=cache -C build first").success();
    }
}

#[test]
fn what_depends_on_this_machine_runs_locally() {
    let server = Server::with_workers();
    for (action, reason) in [
        ("uname -r >out", "it asks about the machine"),
        ("cat /proc/cpuinfo >out", "it asks about the machine"),
        ("cat /bin/true >probe; chmod +x probe; ./probe; : >out", "it asks about the machine"),
        ("until [ -e flag ]; do sleep 0.1; done; : >out", "it did not end there"),
        ("echo -march=native >out", "the processor's kind"),
        ("echo x >../beside; : >out", "outside the build's directories"),
        ("bash -c ': >/dev/tcp/127.0.0.1/1'; : >out", "it uses the network"),
        ("cat ../private >out", "it failed there"),
    ] {
        let project = after_first(&format!("set +e; {action}"));
        project.write("build/flag", "");
        project.write("private", "not for the server");
        let run = project.build(&server.url(), EXEC);
        run.assert_counts([0, 0, 0, 2]);
        assert!(
            run.stderr.lines().any(|it| it.contains("out: runs here") && it.contains(reason)),
            "{run:#?}"
        );
    }
    let project = project(&format!("make v virtual\n{FIRST}exec - echo here >>log\ndone"));
    project.build(&server.url(), EXEC).assert_counts([0, 0, 0, 1]);
    assert_eq!(project.read("build/log"), "here\n");
}

#[test]
fn an_action_that_is_only_slow_gets_more_time() {
    let (server, project) = (Server::with_workers(), after_first("sleep 11; : >out"));
    project
        .build(&server.url(), &["--remote-exec", "--remote-timeout=4"])
        .assert_counts([0, 0, 1, 1]);
}

#[test]
fn a_failure_is_the_local_one_and_is_shown_once() {
    let (server, project) = (Server::with_workers(), after_first("printf 'bro%s\\n' ken; exit 3"));
    let run = project.build(&server.url(), EXEC);
    assert_eq!((run.code, run.stdout.matches("broken").count()), (Some(3), 1), "{run:#?}");
}

#[test]
fn makefiles_of_both_dialects_run_remotely_too() {
    let server = Server::with_workers();
    for options in ["bmake -r", "bmake -r -j2", "nmake", "nmake -j2"] {
        let project = Project::empty();
        project.write("build/Makefile", "out : a b\n\tcat a b >out\na b : first\n\tcat first in >$(T)\nfirst :\n\tcat in >first\n".replace("$(T)", if options.starts_with('b') { "$@" } else { "$(<)" }));
        project.write("build/in", "x");
        let run = project.shell(&format!(
            "cd build; $M --cache=../cache --remote {} --remote-exec --dialect {options}",
            server.url()
        ));
        run.assert_counts([0, 0, 3, 1]);
        assert_eq!(project.read("build/out"), "xxxx");
    }
}

#[test]
fn without_workers_or_with_failing_ones_the_build_goes_on_locally() {
    let run = after_first(": >out").build(&Server::cache().url(), EXEC);
    run.assert_one_warning([0, 0, 0, 2], "actions run here");
    let server = Server::with_workers();
    let proxy = Proxy::new(&server, None, |method, _| match method {
        "Execute" => Handling::Refuse(Status::internal("worker lost")),
        _ => Handling::Pass,
    });
    after_first(": >out").build(&proxy.url, EXEC).assert_one_warning([0, 0, 0, 2], "worker lost");
    let run = after_first(": >out")
        .build(&server.url(), &["--remote-exec", "--remote-platform=OSFamily=plan9"]);
    run.assert_one_warning([0, 0, 0, 2], "run here");
}

#[test]
fn an_action_whose_worker_dies_runs_locally() {
    // Only on a worker is there a process of that name above it.
    let action = "if grep -q remote-worker /proc/$PPID/cmdline; then sleep 1000.$N; fi; : >out";
    let (server, number) = (Server::with_workers(), format!("7{}", std::process::id()));
    let project = after_first(&action.replace("$N", &number));
    let build = project.start(&arguments(&server.url(), EXEC));
    eventually("the remote action", || is_sleeping(&project, &format!("1000.{number}")));
    server.kill_workers();
    Run::from(build.wait_with_output().unwrap())
        .assert_one_warning([0, 0, 0, 2], "such actions run here");
}

#[test]
fn a_broken_stream_is_resumed() {
    let (server, project) = (Server::with_workers(), after_first("echo made >out"));
    let mut cuts = 0;
    let url = tampering(&server, move |bytes| {
        let is_result = bytes.windows(15).any(|it| it == b"ExecuteResponse");
        cuts += u32::from(is_result);
        !is_result || cuts > 2
    });
    project.build(&url, EXEC).assert_counts([0, 0, 1, 1]);
    assert_eq!(project.read("build/out"), "made\n");
}

#[test]
fn a_stream_may_break_any_number_of_times_while_the_action_makes_progress() {
    let (server, project) = (Server::with_workers(), after_first("echo made >out"));
    let (result, breaks) = (Mutex::new(Vec::new()), AtomicUsize::new(0));
    let proxy = Proxy::relaying(&server, move |call| {
        match call.method() {
            "Execute" => *result.lock().unwrap() = call.pass(),
            "WaitExecution" if breaks.fetch_add(1, Relaxed) % 7 == 6 => {
                return result.lock().unwrap().clone();
            }
            "WaitExecution" => {}
            _ => return call.pass(),
        }
        let under_way = Operation { name: "name".into(), ..Default::default() };
        [answer([under_way]), vec![Err(Status::aborted("cut"))]].concat()
    });
    project
        .build(&proxy.url, &["--remote-exec", "--remote-timeout=60"])
        .assert_counts([0, 0, 1, 1]);
    assert_eq!(project.read("build/out"), "made\n");
}

#[test]
fn an_interrupt_cancels_remote_work() {
    let duration = format!("1000.{}", std::process::id());
    let (server, project) =
        (Server::with_workers(), after_first(&format!("sleep {duration}; : >out")));
    let proxy = Proxy::counting(&server);
    let is_running = || is_sleeping(&project, &duration);
    let build = project.start(&arguments(&proxy.url, EXEC));
    eventually("the remote action", is_running);
    assert!(proxy.count("Execute") > 0);
    send(&build, Signal::INT);
    let output = build.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGINT), "{:#?}", Run::from(output));
    eventually("the cancellation", || proxy.count("CancelOperation") == 1 && !is_running());
    assert!(!project.has("build/out"));
}
