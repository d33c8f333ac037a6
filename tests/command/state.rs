//! The record of earlier builds, on a real file system and with real crashes.

use crate::common::{Project, Run, eventually, send, until};
use rustix::process::Signal;
use std::io::{BufRead, BufReader};
use std::time::Duration;

const COPY: &str = "make out notrace\nmakp in\nexec - echo ran; cp in out\ndone";

fn built() -> Project {
    let project = Project::new(COPY);
    project.write("in", "one");
    assert_eq!(project.run(&[]).success(), "ran\n");
    project
}

#[test]
fn an_edit_that_keeps_size_and_time_is_seen() {
    let project = built();
    project.shell("touch -r in time; printf two >in; touch -r time in; $M").success();
    assert_eq!(project.read("out"), "two");
}

#[test]
fn a_copied_or_archived_tree_stays_up_to_date() {
    let project = built();
    let script = "mkdir a b; cp -a Mamfile in out .mamake a; (cd a; tar --format=ustar -cf - .) | tar -xf - -C b; $M -C a; $M -C b";
    assert_eq!(project.shell(script).success(), "");
    assert_eq!(project.shell("printf two >b/in; $M -C b").success(), "ran\n");
}

#[test]
fn a_read_only_directory_is_no_error_when_there_is_nothing_to_do() {
    let project = built();
    // Root may write anywhere, unless it gives up that power.
    let drop_power = "[ \"$(id -u)\" != 0 ] || set -- setpriv --bounding-set=-dac_override";
    let run = project.shell(&format!("chmod -R a-w .; {drop_power}; \"$@\" touch x || \"$@\" $M 2>&1; s=$?; chmod -R u+w .; exit $s"));
    assert_eq!(run.success(), "");
    assert!(!project.has("x"));
}

#[test]
fn a_full_disk_is_a_clear_error() {
    let project = built();
    project
        .shell("ln -sf /dev/full .mamake/details; printf two >in; $M")
        .fails_with(1, "cannot record the build: no space left");
}

#[test]
fn a_record_that_cannot_be_kept_never_fails_the_build() {
    let project = Project::new(COPY);
    project.write("in", "one");
    project.write(".mamake", "a file in the way");
    let run = project.run(&[]);
    assert!(run.stderr.contains("warning: .mamake/state: cannot record the build"), "{run:?}");
    assert_eq!(run.success(), "ran\n");
}

#[test]
fn a_torn_tail_loses_only_the_tail() {
    let project =
        Project::new("loop N a b c\nmake %{N} notrace\nexec - echo %{N}; touch %{N}\ndone\ndone");
    project.run(&[]).success();
    let mut log = std::fs::read(project.path(".mamake/state")).unwrap();
    // Back into the last rule's record, past any later records of file stats.
    while project.run(&["-n"]).stdout.is_empty() {
        log.truncate(log.len() - 5);
        project.write(".mamake/state", &log);
    }
    let run = project.run(&[]);
    assert!(!run.stderr.contains("warning"), "{run:?}");
    assert_eq!(run.success(), "c\n");
    assert_eq!(project.run(&[]).success(), "");
}

#[test]
fn the_log_does_not_grow_without_end() {
    let numbers: String = (0..50).map(|number| format!(" {number}")).collect();
    let project = Project::new(&format!(
        "loop N{numbers}\nmake f%{{N}}\nexec - echo %{{V}} >%{{@}}\ndone\ndone"
    ));
    for round in 0..12 {
        project.run(&["-j2", &format!("V={round}")]).success();
    }
    let size = |name| project.path(name).metadata().unwrap().len();
    assert!(size(".mamake/state") < 20_000 && size(".mamake/details") < 8_000);
    assert!(project.run(&["-ne", "V=new"]).stderr.contains("'11' became 'new'"));
}

#[test]
fn a_second_build_waits_for_the_directory_lock_and_says_so() {
    let project =
        Project::new(&format!("make out\nexec - echo ran >>log; {}; touch out\ndone", until("go")));
    let first = project.start(&[]);
    project.wait_for("log");
    let mut second = project.start(&[]);
    let said = BufReader::new(second.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert_eq!(said, "mamake: waiting for another build in this directory to end");
    project.write("go", "");
    for build in [first, second] {
        Run::from(build.wait_with_output().unwrap()).success();
    }
    assert_eq!(project.read("log"), "ran\n");
}

#[test]
fn an_action_may_call_mamake_in_its_own_directory() {
    let project = Project::new(
        "loop N 1 2\nmake outer%{N} notrace\nexec - env -i %{MAMAKE} -f Inner 2>/dev/null; touch %{@}\ndone\ndone",
    );
    project.mamfile("Inner", "make inner notrace\nexec - echo inner; touch inner\ndone");
    assert_eq!(project.run(&["-j2"]).success(), "inner\n");
    assert_eq!(project.run(&["-f", "Inner"]).success(), "");
}

#[test]
fn a_killed_build_leaves_no_lock_and_its_actions_are_ended() {
    kill_and_build_again("exec $M -e");
}

#[test]
fn a_killed_build_with_few_descriptors_leaves_no_lock_or_action() {
    kill_and_build_again("ulimit -n 40; exec $M -e");
}

fn kill_and_build_again(command: &str) {
    let project = Project::new(
        "make out\nexec - echo half >out; [ -e go ] || { sleep 300 & echo $! >pid; wait; }; echo rest >>out\ndone",
    );
    let mut build = project.command("sh", &["-c", command]).spawn().unwrap();
    project.wait_for("pid");
    send(&build, Signal::KILL);
    build.wait().unwrap();
    project.write("go", "");
    assert!(project.shell(command).stderr.contains("never finished"));
    eventually("the end of the leftover", || !project.is_alive("pid"));
    assert_eq!(project.read("out"), "half\nrest\n");
}

/// `MAMAKE_KILLS` asks for more rounds.
#[test]
fn a_build_killed_at_random_moments_ends_with_the_files_of_a_clean_one() {
    let project = Project::new(
        "makp in\nmake all\nloop L a b c\nmake %{L}\nloop N 1 2 3 4\nmake %{L}%{N}\nprev in\n\
         exec - echo %{@} %{V} >%{@}; sleep 0.00%{N}; cat in >>%{@}\ndone\ndone\n\
         exec - : >%{@}; for f in %{^}; do cat $f >>%{@}; done\ndone\ndone\nexec - cat %{^} >%{@}\ndone",
    );
    let mut rng = fastrand::Rng::with_seed(1);
    let mut variable = 0;
    let mut killed = 0;
    while killed < std::env::var("MAMAKE_KILLS").map_or(15, |count| count.parse().unwrap()) {
        if rng.bool() || !project.has("in") {
            project.write("in", format!("{}\n", rng.u32(..)))
        } else {
            variable += 1
        }
        let arguments = ["-j3", &format!("V={variable}")];
        let mut build = project.start(&arguments);
        std::thread::sleep(Duration::from_micros(rng.u64(0..80_000)));
        send(&build, Signal::KILL);
        killed += u32::from(build.wait().unwrap().code().is_none());
        project.run(&arguments).success();
        let mut all = String::new();
        for name in
            ["a", "b", "c"].iter().flat_map(|library| (1..5).map(move |n| format!("{library}{n}")))
        {
            let clean = format!("{name} {variable}\n{}", project.read("in"));
            assert_eq!(project.read(&name), clean);
            all += &clean;
        }
        assert_eq!(project.read("all"), all);
        assert_eq!(project.run(&arguments).stderr, "");
    }
}

#[test]
fn the_sample_of_format_version_1_still_opens_whole() {
    let project = Project::empty();
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/state-1");
    project
        .shell(&format!("cp -R '{sample}/.' . && mv dot-mamake .mamake && touch -d @1000000000 *"))
        .success();
    let quiet = project.run(&[]);
    assert_eq!((&*quiet.stdout, &*quiet.stderr), ("", ""));
    // Times alone would see neither of these, so the record must have been understood.
    assert!(
        project.run(&["-ne", "FLAG=new"]).stderr.contains("action changed: 'old' became 'new'")
    );
    project.shell("touch -d @999 b.in").success();
    let run = project.run(&["-e"]);
    assert!(run.stderr.contains("b.in is older, with the same content"), "{run:?}");
    assert_eq!(run.success(), "adding b\n");
}

#[test]
fn an_outer_and_a_nested_run_know_what_the_other_made() {
    let file = |name| {
        format!("make {name} notrace\nmakp {name}.in\nexec - echo {name}; touch {name}\ndone\n")
    };
    let nested = "make v virtual notrace\nexec - %{MAMAKE} b c\ndone\n";
    let project = Project::new(&[&file("a"), &file("b"), nested, &file("c")].concat());
    for content in ["one", "three"] {
        ["a.in", "b.in", "c.in"].iter().for_each(|name| project.write(name, content));
        assert_eq!(project.run(&[]).success(), "a\nb\nc\n");
    }
}

#[test]
fn prerequisites_that_an_action_lists_in_an_included_file_do_not_repeat_it() {
    let project = Project::new(
        "make out notrace\nmakp in\nincl out.d\n\
         exec - echo ran; cat $(cat in) >out; sed 's/^/makp /' in >out.d\ndone",
    );
    let build = |before: &str| project.shell(&format!("{before}; $M")).success();
    assert_eq!([build("touch a b out.d; echo a >in"), build(":")], ["ran\n", ""]);
    assert_eq!([build("echo b >in"), build(":")], ["ran\n", ""]);
    assert_eq!(build("echo a >>in"), "ran\n");
    assert_eq!([build("echo old >a; touch -t 200001010000 a"), build(":")], ["ran\n", ""]);
}

#[test]
fn an_included_list_hides_no_other_change() {
    let mamfile = |more: &str| {
        format!(
            "make out notrace\n{more}incl out.d\n\
             exec - cat inc/h >out; cat out; echo makp inc/h >out.d\ndone\n"
        )
    };
    let project = Project::new(&mamfile(""));
    let build = |before: &str| project.shell(&format!("{before}; $M")).success();
    assert_eq!(build("mkdir inc v2; echo 1 >inc/h; echo 2 >v2/h; touch in out.d"), "1\n");
    assert_eq!([build("mv inc v0; mv v2 inc; touch inc/README"), build(":")], ["2\n", ""]);
    project.write("Mamfile", mamfile("makp in\n"));
    assert_eq!([build(":"), build(":")], ["2\n", ""]);
    project.write("Mamfile", mamfile(""));
    assert_eq!([build(":"), build(":")], ["2\n", ""]);
}

#[test]
fn a_gnu_makefile_that_takes_over_a_listed_prerequisite_has_changed() {
    let project = Project::new("");
    project.write(
        "Makefile",
        "out: a $S\n\t@echo 'out: a b' >out.d; cat $^ | tee $@\n-include out.d\n",
    );
    let build =
        |more: &str| project.shell(&format!("$M --dialect gmake --state -s {more}")).success();
    project.write("a", "a\n");
    project.write("b", "b\n");
    assert_eq!([build(""), build(""), build("S=b"), build("S=b")], ["a\n", "", "a\nb\n", ""]);
}
