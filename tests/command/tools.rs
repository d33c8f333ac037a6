//! `--list`, `--why`, `--clean`, `--lint`, `--fmt` and `--upgrade`.

use crate::common::Project;
use std::os::unix::fs::MetadataExt;

const APP: &str = "make all virtual\nmake app\nmake x.o\nmake x.c\nmakp x.h\ndone\nexec - touch x.o\ndone\n\
    exec - touch app side\ndone\nmake dir\nexec - mkdir dir\ndone\nmake link\nexec - ln -s app link\ndone\ndone";

#[test]
fn targets_are_listed_and_a_dependency_is_explained() {
    let project = Project::new(APP);
    assert_eq!(project.run(&["--list"]).success(), "x.o\napp\ndir\nlink\nall\n");
    let chain = "Mamfile:3: app\nMamfile:4: x.o\nMamfile:5: x.c\nMamfile:6: x.h\n";
    assert_eq!(project.run(&["--why", "app", "x.h"]).success(), chain);
    project.run(&["--why", "dir", "x.h"]).fails_with(1, "dir does not depend on x.h");
    project.run(&["--why", "apq", "x.h"]).fails_with(1, "apq: no such rule");
}

#[test]
fn cleaning_removes_targets_only() {
    let project = Project::new(APP);
    project.shell("touch x.c x.h all; $M").success();
    assert_eq!(project.run(&["--clean", "-n"]).success(), "x.o\napp\nlink\n");
    assert_eq!(project.run(&["--clean", "app"]).success(), "x.o\napp\n");
    assert_eq!(project.run(&["--clean"]).success(), "link\n");
    assert_eq!(project.shell("ls").success(), "Mamfile\nall\ndir\nside\nx.c\nx.h\n");
}

/// The line of each diagnostic, and whether it is an error.
fn lint(text: &str) -> (Option<i32>, String) {
    let project = Project::empty();
    project.write("Mamfile", text);
    let run = project.run(&["--lint"]);
    assert_eq!(project.shell("ls -A").success(), "Mamfile\n");
    let found = run.stderr.lines().filter_map(|line| line.strip_prefix("Mamfile:"));
    let brief = |line: &str| {
        format!(
            "{}{}",
            line.split(':').next().unwrap(),
            if line.contains(": error") { "e" } else { "w" }
        )
    };
    (run.code, found.map(brief).collect::<Vec<_>>().join(" "))
}

#[test]
fn lint_finds_each_error_once_and_runs_no_script() {
    let text = "setv MAMAKE_STRICT 5\nmake a wrong\nprev nosuch\nexec - %{UNSET} %{?}\ndone b\nmake\nexex - x\ndone\n\
        loop N\ndone\nmake a\ndone\nincl gone\nsetv V %{PWD@touch ran}\ndone\nmake open\n";
    assert_eq!(lint(text), (Some(1), "2e 3e 4e 5e 6e 7e 9e 11e 13e 15e 16e".into()));
    assert_eq!(
        lint("info mam 1/1/94\nmake a wrong\nprev b\nsetv 1\ndone c\n"),
        (Some(1), "2e 3e 4e 5e".into())
    );
}

#[test]
fn lint_warns_of_old_forms_and_accepts_an_unbuilt_tree() {
    let old = "info x\nsetv V 1\nmake a implicit\nprev b\nexec - ${V} ${shell}\ndone a generated\n";
    assert_eq!(lint(old), (Some(0), "1w 3w 4w 5w 6w 6w".into()));
    let unbuilt = "setv MAMAKE_STRICT 5\nsetv INSTALLROOT /none\nsetv CC cc\nbind -lx\nbind -ly dontcare\nmake a\n\
        prev %{INSTALLROOT}/x.h\nexec - %{CC} %{mam_cc_PIC} %{mam_libx}\ndone\n";
    assert_eq!(lint(unbuilt), (Some(0), String::new()));
}

const MESSY: &str = "  note é\nmake a\n  loop N 1\nexec -  echo\t%{N} \n   \n done\n\t\tdone a\n";
const TIDY: &str = "note é\nmake a\n\tloop N 1\n\t\texec -  echo\t%{N} \n\n\tdone\ndone a\n";

#[test]
fn formatting_keeps_the_encoding_and_the_line_ends() {
    let utf16 = |text: &str| {
        format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect()
    };
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.chars().map(|character| character as u8).collect(),
        utf16,
    ];
    for encode in encodings {
        let project = Project::empty();
        project.write("Mamfile", encode(MESSY));
        project.run(&["--fmt", "--check"]).fails_with(1, "Mamfile:1:");
        assert_eq!(std::fs::read(project.path("Mamfile")).unwrap(), encode(MESSY));
        project.run(&["--fmt"]).success();
        assert_eq!(std::fs::read(project.path("Mamfile")).unwrap(), encode(TIDY));
        project.run(&["--fmt", "--check"]).success();
    }
}

#[test]
fn formatting_keeps_a_link_and_a_mode_and_refuses_what_is_unbalanced() {
    let project = Project::empty();
    project.write("real", MESSY);
    assert_eq!(project.shell("$M --fmt -f - <real").success(), TIDY);
    project.shell("chmod 640 real; ln -s real Mamfile; $M --fmt; test -L Mamfile").success();
    assert_eq!(
        (project.read("real"), project.path("real").metadata().unwrap().mode() & 0o777),
        (TIDY.into(), 0o640)
    );
    project.write("real", " make a\nmake b\ndone\n");
    project.run(&["--fmt"]).fails_with(1, "Mamfile:1:");
    assert_eq!(project.read("real"), " make a\nmake b\ndone\n");
}

#[test]
fn an_upgraded_mamfile_keeps_its_comments_and_builds_the_same() {
    let old = "note why ${it} is so\ninfo mam static\nsetv LATE ${EARLY}!\nsetv EARLY \"e\"\nmake all\nmake out archive\n\
        make in.h implicit\nprev out\ndone in.h dontcare\nprev unknown\nmake in.h\nmake part\nexec - touch part\ndone part\ndone in.h\n\
        exec - for i in *.txt; do silent echo ${i} '${LATE} ${GIVEN}' ${NONE-${EARLY}} ${i:-x}; done >out\n\
        done out generated\nmake out\nexec - false\ndone out\ndone all virtual\n";
    let project = Project::empty();
    project.write("Mamfile", old);
    let build = || project.shell("touch a.txt; $M -F GIVEN=g 2>/dev/null; cat out").success();
    assert_eq!(build(), "a.txt e! g e a.txt\n");
    project.run(&["--upgrade", "--check"]).fails_with(1, "can be upgraded");
    assert_eq!(project.read("Mamfile"), old);
    let run = project.run(&["--upgrade"]);
    assert!(run.code == Some(0) && run.stderr.contains("Mamfile:10:"), "{run:#?}");
    let new = project.read("Mamfile");
    assert!(
        new.starts_with("note why ${it} is so\nnote info mam static\nsetv MAMAKE_STRICT 5\n"),
        "{new}"
    );
    assert_eq!(build(), "a.txt e! g e a.txt\n");
    assert_eq!(project.run(&["--lint"]).stderr, "");
    project.run(&["--upgrade", "--check"]).success();
}

#[test]
fn what_cannot_be_shown_to_mean_the_same_is_left_to_a_person() {
    let old = "setv V x\nmake a\nexec - echo ${V:-y} >a\ndone a\n";
    let project = Project::empty();
    project.write("Mamfile", old);
    project.run(&["--upgrade"]).fails_with(
        1,
        "Mamfile:2:1: error: at level 5: a: its action would have 'echo ${V:-y} >a'",
    );
    assert_eq!(project.read("Mamfile"), old);
}

#[test]
fn an_upgrade_splits_a_loop_whose_prev_declares_only_some_files() {
    let project = Project::empty();
    let old = "setv MAMAKE_STRICT 3\nprev b.h\nprev c.h\nloop H a b c d\nmake ${H}.out\nprev ${H}.h\nexec - cp ${<} ${@}\ndone\ndone\n";
    project.write("lib/Mamfile", old);
    let run = project.run(&["-r", "*", "--upgrade"]);
    assert!(run.code == Some(0) && run.stderr.contains("lib: Mamfile: level 5"), "{run:?}");
    let lines = project.shell("grep -e loop -e '%{H}.h' lib/Mamfile | xargs").success();
    assert_eq!(lines, "loop H a makp %{H}.h loop H b c prev %{H}.h loop H d makp %{H}.h\n");
    project.shell("cd lib; touch a.h b.h c.h d.h; $M && ls a.out b.out c.out d.out").success();
}
