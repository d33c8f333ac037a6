//! `--audit-fix`, and so that advice works.

use super::{audit, rule};
use crate::common::Project;

/// A project with this very text, and empty sources.
fn project(mamfile: impl AsRef<[u8]>) -> Project {
    let project = Project::empty();
    project.write("Mamfile", mamfile);
    ["h", "k"].iter().for_each(|name| project.write(name, ""));
    project
}

/// The Mamfile after the fix, which must leave no finding.
#[track_caller]
fn fixed(project: &Project) -> String {
    project.run(&["--audit-fix"]).success();
    assert_eq!(audit(project, &[]), (0, vec![]));
    project.read("Mamfile")
}

#[test]
fn loops_virtual_rules_directories_and_later_rules_each_get_a_line_that_works() {
    let project = project(
        "setv MAMAKE_STRICT 5
make all virtual
  make version virtual
    exec - echo >v.h
  done
  make d
    exec - mkdir -p d
  done
  make lib
    loop X a b
      make %{X}
        exec - cat h k v.h late >d/%{@}; echo >%{@}
      done
    done
    exec - echo %{^} >lib
  done
  make late
    makp k
    exec - cat k h >late
  done
done
",
    );
    project.write("late", "");
    assert_eq!(
        fixed(&project),
        "setv MAMAKE_STRICT 5
make all virtual
  make version virtual
    exec - echo >v.h
  done
  make d
    exec - mkdir -p d
  done
  prev d
  makp h
  makp ./k
  makp v.h dontcare
  make late
    makp k
    exec - cat k h >late
    prev h
  done
  make lib
    loop X a b
      make %{X}
        exec - cat h k v.h late >d/%{@}; echo >%{@}
        prev late
        prev h
        prev ./k
        prev v.h
      done
    done
    exec - echo %{^} >lib
  done
  prev late
done
"
    );
    assert_eq!(project.read("lib"), "a b\n");
}

#[test]
fn each_level_declares_a_file_in_its_own_way() {
    for (level, lines) in [("0", "make h\ndone h"), ("2", "prev h"), ("4", "makp h")] {
        let start = format!("setv MAMAKE_STRICT {level}\nmake a\nexec - cat h >a\n");
        assert_eq!(fixed(&project(format!("{start}done\n"))), format!("{start}{lines}\ndone\n"));
    }
}

#[test]
fn an_included_file_is_fixed_unless_it_is_from_another_directory() {
    let project = project("setv MAMAKE_STRICT 5\nincl rules.mam\n");
    let rules = "make a\nexec - cat h >a\ndone\n";
    project.write("rules.mam", rules);
    project.write("sub/h", "");
    project.mamfile("sub/Mamfile", "incl ../rules.mam");
    let run = project.run(&["-C", "sub", "--audit-fix"]);
    assert!(
        run.stderr.contains("add 'makp h'") && run.stderr.contains("not fixed"),
        "{}",
        run.stderr
    );
    assert_eq!(project.read("rules.mam"), rules);
    fixed(&project);
    assert!(project.read("rules.mam").contains("makp h"));
}

#[test]
fn the_file_keeps_its_encoding_line_ends_mode_and_link() {
    let project = project("");
    let text =
        |line| format!("\u{feff}setv MAMAKE_STRICT 5\r\nmake a\r\n\texec - cat h >a\n{line}done");
    project.write("real", text(""));
    project.shell("chmod 640 real && ln -sf real Mamfile").success();
    assert_eq!(fixed(&project), text("\tmakp h\r\n"));
    project.shell("test -L Mamfile && stat -c %a real").prints("640\n");
}

#[test]
fn advice_names_roots_by_their_variables_and_goes_to_the_source_view() {
    let project = Project::empty();
    let rules = "make %{INSTALLROOT}/gen.h\nexec - echo >%{@}\ndone\n".to_owned()
        + &rule("a", "", "cat %{INSTALLROOT}/gen.h %{INSTALLROOT}/old.h %{PACKAGEROOT}/top.h >a");
    project.mamfile("src/c/Mamfile", &rules);
    ["top.h", "arch/old.h", "arch/src/c/keep"].iter().for_each(|name| project.write(name, ""));
    let roots = "export PACKAGEROOT=$PWD INSTALLROOT=$PWD/arch VPATH=$PWD/arch:$PWD; cd arch/src/c";
    let report = project.shell(&format!("{roots}; $M --audit 2>&1 | grep -v '^[#+]'")).stdout;
    assert!(!report.contains(project.root().to_str().unwrap()), "{report}");
    project.shell(&format!("{roots}; $M --audit-fix && $M --audit && test ! -f Mamfile")).success();
    let lines = "prev %{INSTALLROOT}/gen.h\nmakp %{INSTALLROOT}/old.h dontcare\nmakp %{PACKAGEROOT}/top.h\n";
    assert!(project.read("src/c/Mamfile").contains(lines), "{}", project.read("src/c/Mamfile"));
}

#[test]
fn check_prints_only_a_diff_that_patch_takes() {
    let project = Project::new("make all virtual\nexec - echo building; %{MAMAKE} -C 'a b'\ndone");
    let old = "setv MAMAKE_STRICT 5\nmake a\n\texec - cat h >a\ndone";
    project.write("a b/Mamfile", old);
    project.write("a b/h", "");
    let run = project.run(&["--audit-fix", "--check"]);
    assert!(run.code == Some(1) && run.stdout.starts_with("--- ./a b/Mamfile"), "{}", run.stdout);
    assert_eq!(project.read("a b/Mamfile"), old);
    project.write("diff", run.stdout);
    project.shell("patch -p1 <diff").success();
    project.run(&["--audit-fix", "--check"]).prints("");
}

#[test]
fn what_no_edit_mends_is_left_and_still_fails() {
    let cycle =
        "setv MAMAKE_STRICT 5\nmake h\nmake b\nexec - cat h >b\ndone\nexec - cat b >h\ndone\n";
    let project = project(cycle);
    project.run(&["--audit-fix"]).fails_saying(&["rearrange the rules", "not fixed"]);
    assert_eq!(project.read("Mamfile"), cycle);

    project.write("Makefile", "all: a b\na:\n\t@echo >a\nb:\n\t@cat a >b\n");
    project
        .run(&["--audit-fix", "--dialect", "bmake", "-r"])
        .fails_saying(&["'b: a'", "not to makefiles"]);
}

#[test]
fn an_archive_that_a_bind_names_is_spelt_otherwise_for_the_c_mamake() {
    let project = project("setv MAMAKE_STRICT 5\nbind -lx\nmake a\nexec - cat libx.a >a\ndone\n");
    project.write("libx.a", "");
    assert!(fixed(&project).contains("makp ./libx.a\n"));
}

#[test]
fn the_directories_of_a_loop_get_one_line() {
    let directories = "setv MAMAKE_STRICT 5\nloop D x y\nmake %{D}\nexec - mkdir -p %{@}\ndone\n";
    let user = "done\nmake a\nexec - touch x/a y/a a\ndone\n";
    assert_eq!(
        fixed(&project([directories, user].concat())),
        [directories, "prev %{D}\n", user].concat()
    );
}

#[test]
fn a_rule_does_not_move_above_what_it_may_rely_on() {
    for maker in
        ["make dirs virtual\nexec - mkdir -p d\ndone", "make d\nexec - mkdir -p d\ndone\nprev d"]
    {
        let project = project(format!(
            "setv MAMAKE_STRICT 5\nmake user\nexec - cat d/gen.h >user 2>/dev/null || :\ndone\n\
             {maker}\nmake d/gen.h\nexec - echo 1 >d/gen.h\ndone\n"
        ));
        project.shell("$M --audit-fix; rm -r d user .mamake; $M && cat d/gen.h >copy").success();
        assert_eq!(project.read("copy"), "1\n");
    }
}

#[test]
fn the_files_of_version_control_are_not_declared() {
    let project = project("setv MAMAKE_STRICT 5\nmake v\nexec - cat .git/HEAD h >v\ndone\n");
    project.write(".git/HEAD", "");
    assert_eq!(
        fixed(&project),
        "setv MAMAKE_STRICT 5\nmake v\nexec - cat .git/HEAD h >v\nmakp h\ndone\n"
    );
}

#[test]
fn a_virtual_action_that_names_a_makefile_is_audited() {
    let project = project(
        "setv MAMAKE_STRICT 5\nmake gen\nexec - echo 1 >gen\ndone\n\
         make check virtual\nexec - cat gen Makefile.in >/dev/null 2>&1; :\ndone\n",
    );
    project.run(&["--audit"]).fails_with(1, "[race]");
}
