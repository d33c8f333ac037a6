//! `-j`, the jobserver with the real GNU make, `-l` and `--shuffle`.

use crate::common::{Project, Run, send, until};
use rustix::process::Signal;

/// A job that waits until `$1` jobs have run at once, adds the number running to `counts`, and makes `$2`.
const WORK: &str = r#"#!/bin/sh
mkdir -p busy; touch busy/$$; n=0
until [ -e enough ] || [ $n -gt 3000 ]; do
    [ "$(ls busy | wc -l)" -ge "$1" ] && touch enough
    sleep 0.02; n=$((n+1))
done
sleep 0.05; ls busy | wc -l >>counts; rm busy/$$; touch "$2"
"#;

fn counting_project(limit: usize, more: &str) -> Project {
    let project = Project::new(&format!(
        "{more}loop N 1 2 3 4 5 6\nmake m%{{N}}\nexec - work {limit} %{{@}}\ndone\ndone"
    ));
    project.program("work", WORK);
    project.write("inner.mk", format!("all: g1 g2 g3 g4 g5 g6\ng%:\n\t./work {limit} $@\n"));
    project
}

fn most_at_once(project: &Project) -> usize {
    project.read("counts").lines().map(|count| count.trim().parse().unwrap()).max().unwrap()
}

#[test]
fn the_limit_is_reached_and_never_passed() {
    let project = counting_project(3, "");
    project.run(&["-j3"]).success();
    assert_eq!(most_at_once(&project), 3);
}

#[test]
fn thousands_of_tiny_actions_finish() {
    let numbers: String = (0..2000).map(|number| format!(" {number}")).collect();
    let project =
        Project::new(&format!("loop N{numbers}\nmake f%{{N}}\nexec - : >%{{@}}\ndone\ndone"));
    assert_eq!(
        project.shell("ulimit -n 80; $M -j200 >/dev/null && ls | grep -c ^f").success(),
        "2000\n"
    );
}

#[test]
fn output_is_shown_whole_however_large_and_a_daemon_holds_nothing_up() {
    let project = Project::new(&format!(
        "make a notrace\nexec - echo a1; touch begun; {}; seq 100000 >&2; touch a\ndone\n\
         make b notrace\nexec - {}; sleep 300 & echo $! >daemon; echo b; touch b\ndone\nprev b\n\
         make c virtual notrace\nexec - touch shown\ndone",
        until("shown"),
        until("begun"),
    ));
    let numbers: String = (1..=100_000).map(|number| format!("{number}\n")).collect();
    assert_eq!(project.run(&["-j2"]).success(), format!("b\na1\n{numbers}"));
    project.shell("kill $(cat daemon)").success();
}

#[test]
fn mamake_inside_make_shares_its_limit() {
    let project = counting_project(3, "");
    project.write(
        "Makefile",
        "include inner.mk\n.DEFAULT_GOAL := both\nboth: mam all\nmam:\n\t+$(M)\n",
    );
    let run = project.shell("make -j3 mam");
    assert!(!run.stderr.contains("jobserver"), "{run:?}");
    run.success();
    assert_eq!(most_at_once(&project), 3);
    project.shell("rm m? counts; make -j3").success();
    assert!(most_at_once(&project) <= 3);
}

#[test]
fn nmake_inside_make_keeps_to_both_limits() {
    for (outer, own, most) in [(2, 5, 2), (5, 3, 3)] {
        let project = counting_project(most, "");
        let rules =
            format!("rules\nall : .VIRTUAL a b c d e f\na b c d e f :\n\t./work {most} $(<)\n");
        project.write("inner.nmk", rules);
        project.write("Makefile", format!("all:\n\t+$(M) --dialect nmake -f inner.nmk -j{own}\n"));
        project.shell(&format!("make -j{outer}")).success();
        assert_eq!(most_at_once(&project), most);
    }
}

#[test]
fn make_inside_mamake_shares_its_limit() {
    let project = counting_project(3, "make gnu\nexec - make -f inner.mk && touch gnu\ndone\n");
    project.run(&["-j3", "gnu"]).success();
    assert_eq!(most_at_once(&project), 3);
    project.shell("rm gnu g? counts; $M -j3").success();
    assert!(most_at_once(&project) <= 3);
}

#[test]
fn a_named_pipe_is_served_joined_and_removed() {
    let project = counting_project(3, "");
    project.mamfile(
        "Outer",
        "make all virtual notrace\nexec - echo $MAMAKEFLAGS $MAKEFLAGS >flags; %{MAMAKE}\ndone",
    );
    project.run(&["-j3", "--jobserver-style=fifo", "-f", "Outer"]).success();
    assert_eq!(most_at_once(&project), 3);
    let flags = project.read("flags");
    assert!(
        !std::path::Path::new(flags.split_once("--jobserver-auth=fifo:").unwrap().1.trim())
            .exists()
    );
}

#[test]
fn tokens_come_back_after_a_failure_and_after_a_signal() {
    for is_interrupted in [false, true] {
        let project = Project::new(&format!(
            "loop N 1 2 3\nmake f%{{N}}\nexec - echo >began%{{N}}; {}; exit 1\ndone\ndone",
            until("go")
        ));
        project.shell("mkfifo jobs").success();
        let mut fifo =
            std::fs::File::options().read(true).write(true).open(project.path("jobs")).unwrap();
        std::io::Write::write_all(&mut fifo, b"xy").unwrap();
        let build = project
            .command("sh", &["-c", "MAKEFLAGS=--jobserver-auth=fifo:jobs exec $M"])
            .spawn()
            .unwrap();
        ["began1", "began2", "began3"].iter().for_each(|name| project.wait_for(name));
        if is_interrupted {
            send(&build, Signal::TERM)
        } else {
            project.write("go", "")
        }
        assert!(!build.wait_with_output().unwrap().status.success());
        rustix::io::ioctl_fionbio(&fifo, true).unwrap();
        let mut tokens = [0; 9];
        assert_eq!(rustix::io::read(&fifo, &mut tokens), Ok(2));
        tokens[..2].sort();
        assert_eq!(&tokens[..2], b"xy");
    }
}

#[test]
fn a_jobserver_that_was_not_passed_on_is_not_trusted() {
    let project = counting_project(2, "");
    let run: Run = project.shell("MAKEFLAGS='-j9 --jobserver-auth=7,8' $M -j2 7<Mamfile 8>>log");
    assert!(run.stderr.contains("cannot join make's jobserver"), "{run:?}");
    assert_eq!(
        (run.code, most_at_once(&project), project.read("log")),
        (Some(0), 2, String::new())
    );
}

#[test]
fn under_load_one_job_runs_at_a_time() {
    let project = counting_project(1, "");
    project.run(&["-j4", "-l0"]).success();
    assert_eq!(most_at_once(&project), 1);
}

#[test]
fn a_shuffled_order_can_be_repeated() {
    let project = Project::new(
        "loop N a b c d e f g h i j k l\nmake %{N} notrace\nexec - printf %{N}; touch %{N}\ndone\ndone",
    );
    let first = project.run(&["--shuffle"]);
    let option = first.stderr.split(' ').nth(1).unwrap().to_owned();
    assert_eq!(project.run(&["-F", &option]).success(), first.success());
    let order = |seed| project.run(&["-F", seed]).success();
    assert_ne!(order("--shuffle=1"), order("--shuffle=2"));
}
