//! `--cache`: what comes back, what does not, and the store itself.

use crate::common::{Project, Run, eventually, until};
use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};

pub const CACHE: &str = "--cache=store";

impl Project {
    /// With one rule, `out`, in the build directory `build`, so that the root is outside the project.
    pub(crate) fn making_out(action: &str) -> Self {
        let project = Self::empty();
        let lines: String = action.lines().map(|line| format!("exec - {line}\n")).collect();
        project.mamfile("build/Mamfile", &format!("make out notrace\n{lines}done"));
        project
    }

    pub(crate) fn cached(&self, arguments: &[&str]) -> Run {
        self.run(&[&[CACHE, "-e", "-C", "build"], arguments].concat())
    }

    /// Builds, and tells whether the actions "ran", were "restored" or were "up to date".
    #[track_caller]
    pub(crate) fn outcome(&self) -> &'static str {
        let run = self.cached(&[]);
        assert_eq!(run.code, Some(0), "{run:#?}");
        let count = |text| run.stderr.matches(text).count();
        match (count("# reason"), count("# restored from the cache")) {
            (0, _) => "up to date",
            (actions, restored) if actions == restored => "restored",
            _ => "ran",
        }
    }

    fn clean(&self) {
        self.shell("cd build && rm -rf .mamake out").success();
    }
}

#[test]
fn a_hit_brings_back_files_directories_modes_and_links() {
    let project = Project::making_out(
        "mkdir -p t/empty; date +%N >t/stamp; chmod 750 t; mv t gen; rm -f old\n\
         cp gen/stamp out; chmod 741 out; ln out hard; ln -s gen/stamp soft",
    );
    let describe = "cd build; find gen out hard soft -printf '%p %M %n %l\\n' | sort; cat out; ls";
    project.write("build/old", "x");
    assert_eq!(project.outcome(), "ran");
    let first = project.shell(describe).success();
    project.shell("cd build; rm -r gen out hard soft; echo y >old").success();
    assert_eq!(project.outcome(), "restored");
    assert_eq!(project.shell(describe).success(), first);
    assert_eq!(project.outcome(), "up to date");
}

#[test]
fn a_lost_side_file_comes_back() {
    let project = Project::making_out("echo side >side; echo main >out");
    assert_eq!(project.outcome(), "ran");
    fs::remove_file(project.path("build/side")).unwrap();
    assert_eq!(project.outcome(), "restored");
    assert_eq!(project.read("build/side"), "side\n");
}

#[test]
fn output_is_replayed_on_the_stream_that_it_went_to() {
    let project = Project::making_out("echo plain; echo problem >&2; touch out");
    for _ in 0..2 {
        let run = project.cached(&[]);
        assert!(run.stdout == "plain\n" && run.stderr.ends_with("\nproblem\n"), "{run:#?}");
        project.clean();
    }
    let run = project.cached(&["-j2"]);
    assert!(run.stdout == "problem\nplain\n" && run.stderr.contains("restored"), "{run:#?}");
}

#[test]
fn going_back_to_an_earlier_source_is_a_hit() {
    let project = Project::making_out("cc -c x.c -o out");
    for (text, outcome) in
        [("int a;", "ran"), ("int b;", "ran"), ("int a;", "restored"), ("int b;", "restored")]
    {
        project.write("build/x.c", text);
        assert_eq!(project.outcome(), outcome);
        assert!(project.shell("nm build/out").success().ends_with(&format!(" {}\n", &text[4..5])));
    }
}

#[test]
fn a_file_that_the_action_would_leave_alone_is_not_overwritten() {
    for making in ["echo default >out", "cc -c -x c /dev/null -o out"] {
        let project = Project::making_out(&format!("test -f out || {making}"));
        assert_eq!(project.outcome(), "ran");
        project.write("build/out", "mine\n");
        assert_eq!(project.outcome(), "ran");
        assert_eq!(project.read("build/out"), "mine\n");
    }
}

#[test]
fn an_archive_that_is_updated_in_place_comes_out_as_without_the_cache() {
    let project = Project::empty();
    project.mamfile(
        "build/Mamfile",
        "make out notrace\nloop N a b\nmake %{N}.o notrace\nmakp %{N}\nexec - cp %{N} %{@}\ndone\ndone\n\
         exec - ar rc out %{?}\ndone",
    );
    for (a, b) in
        [("1", "1"), ("2", "1"), ("2", "2"), ("1", "2"), ("1", "1"), ("2", "1"), ("2", "2")]
    {
        for (name, text) in [("build/a", a), ("build/b", b)] {
            if !project.has(name) || project.read(name) != text {
                project.write(name, text);
            }
        }
        project.cached(&[]).success();
        assert_eq!(project.shell("ar p build/out").success(), format!("{a}{b}"));
    }
}

#[test]
fn a_listing_counts_sources_and_not_the_later_outputs_of_the_build() {
    let project = Project::empty();
    project.mamfile(
        "build/Mamfile",
        "make out notrace\nexec - set +f; cat *.in >out\ndone\nmake later notrace\nexec - touch later side\ndone",
    );
    project.write("build/a.in", "a");
    assert_eq!([project.outcome(), project.outcome()], ["ran", "up to date"]);
    fs::remove_file(project.path("build/out")).unwrap();
    assert_eq!(project.outcome(), "restored");
    project.write("build/b.in", "b");
    assert_eq!(project.outcome(), "ran");
    assert_eq!(project.read("build/out"), "ab");
}

#[test]
fn a_tree_built_without_the_cache_is_traced_once() {
    let project = Project::making_out("cat hidden >out");
    project.write("build/hidden", "1");
    project.run(&["-C", "build"]).success();
    project.write("build/hidden", "2");
    assert!(project.cached(&["-n"]).stderr.contains("its last action was not traced"));
    assert_eq!([project.outcome(), project.outcome()], ["ran", "up to date"]);
    assert_eq!(project.read("build/out"), "2");
    project.write("build/hidden", "3");
    project.cached(&["-A"]).success();
    assert_eq!(project.outcome(), "up to date");
    project.write("build/hidden", "4");
    assert!(project.cached(&[]).stderr.contains("hidden, which it used, changed"));
}

#[test]
fn a_variable_of_the_terminal_counts_only_for_an_action_that_names_it() {
    for (action, restores) in [("echo >out", true), ("echo $WINDOWID >out", false)] {
        let project = Project::making_out(action);
        let run = project.shell(
            "for n in 1 2; do rm -f build/out; WINDOWID=$n $M --cache=store -C build -j$n; done",
        );
        assert_eq!(run.stderr.contains("restored"), restores, "{run:#?}");
    }
}

#[test]
fn what_cannot_be_repeated_is_never_stored_and_the_reason_is_given() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let connect =
        format!("bash -c ': </dev/tcp/127.0.0.1/{}'", server.local_addr().unwrap().port());
    for (action, reason) in [
        (&connect[..], "it uses the network"),
        ("(: </dev/tty) 2>/dev/null", "it uses the terminal"),
        ("cat", "it reads the build's standard input"),
        ("cat /dev/stdin", "it reads the build's standard input"),
        ("touch ../elsewhere", "outside the build's directories"),
        ("mkfifo fifo", "fifo is no file that can be stored"),
        (
            "mkdir -p sub; echo 'make x\nexec - touch x\ndone' | $M -C sub -f -",
            "it runs a nested build",
        ),
    ] {
        let project = Project::making_out(&format!("{}\ntouch out", action.replace('\n', "\\n")));
        let run = project.shell("echo text | $M --cache=store -e -C build");
        assert!(run.code == Some(0) && run.stderr.contains(reason), "{action}: {run:#?}");
        assert!(!project.has("store/v1/actions"), "{action}");
    }
}

#[test]
fn failures_and_virtual_rules_run_each_time() {
    for (attribute, end) in [("", "false"), ("virtual", "true")] {
        let project = Project::empty();
        project.mamfile(
            "build/Mamfile",
            &format!("make out {attribute}\nexec - echo >>../runs; touch out; {end}\ndone"),
        );
        for _ in 0..2 {
            project.cached(&["-i"]).success();
        }
        assert_eq!(project.read("runs"), "\n\n");
        assert!(!project.has("store/v1/actions"));
    }
}

#[test]
fn an_input_that_changes_under_the_action_is_neither_stored_nor_trusted() {
    let project = Project::making_out(&format!(
        "cat hidden >out; echo >../started; {}; rm ../started",
        until("../go")
    ));
    project.write("build/hidden", "1");
    let build = project.start(&[CACHE, "-e", "-C", "build"]);
    project.wait_for("started");
    project.write("build/hidden", "2");
    project.write("go", "");
    let run = Run::from(build.wait_with_output().unwrap());
    assert!(run.stderr.contains("hidden changed while it ran"), "{run:#?}");
    assert_eq!(project.outcome(), "ran");
    assert_eq!(project.read("build/out"), "2");
}

#[test]
fn a_directory_that_appears_on_the_way_to_a_missing_file_disturbs_nothing() {
    let project = Project::making_out(
        "cat made/none || :; echo $$ >pid; kill -STOP $$; echo >made/new; : >out",
    );
    let build = project.start(&[CACHE, "-C", "build"]);
    project.wait_for("build/pid");
    let pid = project.read("build/pid");
    eventually("the stop", || {
        project.shell(&format!("ps -o state= -p {pid}")).stdout.starts_with('T')
    });
    project.shell(&format!("mkdir build/made; kill -CONT {pid}")).success();
    Run::from(build.wait_with_output().unwrap()).success();
    project.shell("cd build; rm out pid made/new").success();
    assert_eq!(project.outcome(), "restored");
}

#[test]
fn a_process_that_an_action_leaves_behind_can_still_open_files() {
    let server = format!("({}; cat Mamfile >copy) >/dev/null 2>&1 &\ntouch out", until("../go"));
    let project = Project::making_out(&server);
    assert!(project.cached(&[]).stderr.contains("it leaves a process running"));
    project.write("go", "");
    project.wait_for("build/copy");
}

#[test]
fn a_hit_writes_through_no_link_that_has_taken_a_directorys_place() {
    let project = Project::making_out("echo text >gen/file; touch out");
    project.shell("mkdir build/gen outside").success();
    assert_eq!(project.outcome(), "ran");
    project.shell("rm -r build/gen build/out").success();
    symlink("../outside", project.path("build/gen")).unwrap();
    assert_eq!(project.outcome(), "ran");
}

#[test]
fn an_entry_from_a_build_that_could_write_more_is_refused() {
    let project = Project::making_out("echo text >../root/file; touch out");
    project.shell("mkdir root").success();
    project.cached(&["INSTALLROOT=../root"]).success();
    project.shell("rm root/file build/out").success();
    let run = project.cached(&[]);
    assert!(
        run.stderr.contains("does not fit: it writes") && !run.stderr.contains("restored"),
        "{run:#?}"
    );
}

#[test]
fn damage_to_any_one_file_of_the_store_is_at_worst_a_miss_and_heals() {
    let project = Project::making_out("seq 3 >side; seq 5 >out");
    assert_eq!(project.outcome(), "ran");
    for file in project.shell("find store -type f").success().lines() {
        let is_needed =
            file.contains("contents") || project.entries("store").contains(&file.into());
        let mut bytes = fs::read(project.path(file)).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        project.write(file, bytes);
        for outcome in [if is_needed { "ran" } else { "restored" }, "restored"] {
            project.shell("cd build; rm side out").success();
            assert_eq!(project.outcome(), outcome, "{file}");
            assert_eq!(
                project.shell("cd build; cat side out; ls -A").success(),
                "1\n2\n3\n1\n2\n3\n4\n5\n.mamake\nMamfile\nout\nside\n"
            );
        }
    }
}

#[test]
fn a_cache_that_cannot_be_written_costs_only_a_warning() {
    let project = Project::making_out("touch out");
    project.write("store", "a file");
    let run = project.cached(&[]);
    assert!(
        run.code == Some(0) && run.stderr.matches("cannot write to the cache").count() == 1,
        "{run:#?}"
    );
}

#[test]
fn the_least_recently_used_results_are_evicted_first() {
    let project = Project::making_out("echo %{N} >out; head -c 170000 /dev/urandom >>out");
    let build = |n: u32| {
        project.cached(&["--cache-size=1M", &format!("N={n}")]).stderr.contains("restored")
    };
    for n in 1..12 {
        assert!(!build(n));
        assert_eq!(build(0), n > 1);
    }
    assert!(build(11) && !build(1));
    let sizes = project.shell("find store -type f -printf '%s\\n'").success();
    assert!(sizes.lines().map(|size| size.parse::<u64>().unwrap()).sum::<u64>() <= 1 << 20);
}

#[test]
fn the_hit_rate_is_shown_and_clearing_spares_other_files() {
    let project = Project::making_out("echo >out");
    for _ in 0..4 {
        project.cached(&[]).success();
        project.clean();
    }
    project.write("store/mine", "");
    let stats = project.run(&[CACHE, "--cache-stats"]).success();
    assert!(stats.contains("hits         3 (75.0%)\nmisses       1\n"), "{stats}");
    project.run(&[CACHE, "--cache-clear"]).success();
    assert_eq!(project.shell("find store -type f").success(), "store/mine\n");
    assert_eq!(project.outcome(), "ran");
}

#[test]
fn the_default_cache_is_private_and_serves_builds_at_the_same_time() {
    let project = Project::empty();
    for name in ["a", "b", "c"] {
        project.mamfile(
            &format!("{name}/Mamfile"),
            "loop N 1 2 3 4 5 6\nmake f%{N}\nexec - seq 999 >%{@}\ndone\ndone",
        );
    }
    let round = "export HOME=$PWD; for d in a b c; do rm -f $d/f?; $M --cache -j2 -C $d 2>/dev/null & done; wait";
    let stats =
        project.shell(&format!("{round}; {round}; cat ?/f? | wc -l; $M --cache-stats")).success();
    assert!(stats.contains("17982\n") && stats.contains("hits         18 (50.0%)"), "{stats}");
    assert_eq!(project.path(".cache/mamake").metadata().unwrap().mode() & 0o777, 0o700);
}

#[test]
fn the_store_keeps_the_layout_of_format_1() {
    let project = Project::making_out("printf abc >out");
    assert_eq!(project.outcome(), "ran");
    let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    assert_eq!(project.read(&format!("store/v1/contents/ba/{abc}")), "abc");
    let entry = project.entries("store").concat().replace("store/v1/actions/", "");
    let entry = project.shell(&format!("cd store/v1/actions; sha256sum {entry}")).success();
    let [digest, start, key, name] =
        entry.split([' ', '/', '\n']).filter(|it| !it.is_empty()).collect::<Vec<_>>()[..]
    else {
        panic!("{entry}")
    };
    assert!(digest == name && key.starts_with(start) && start.len() == 2, "{entry}");
    assert!(project.read("store/v1/counts").starts_with("0 1 0 "));
}

#[test]
fn what_mamprobe_found_comes_back_until_the_compiler_changes() {
    let project = Project::new("setv CC ./cc\nmake all virtual\nexec - echo %{mam_cc_X}\ndone");
    project.program("cc", "echo one");
    project.program(
        "root/bin/mamprobe",
        "mkdir -p \"${1%/*}\"; word=$($2) || exit; echo setv mam_cc_X $word $(date +%N) >$1",
    );
    let build = |flags: &str| {
        project.shell(&format!("rm -rf root/lib .mamake; INSTALLROOT=$PWD/root $M {CACHE} {flags}"))
    };
    let first = build("").success();
    assert!(first.starts_with("one "), "{first}");
    assert_eq!(build("").success(), first);
    assert!(build("-n").success().starts_with("echo one "));
    project.program("cc", "echo two");
    assert!(build("").success().starts_with("two "));
    project.program("cc", "exit 3");
    for flags in ["", "-k", "-i"] {
        let run = build(flags);
        assert!(run.code != Some(0) && run.stdout.is_empty(), "{run:#?}");
    }
}
