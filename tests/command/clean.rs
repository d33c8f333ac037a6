//! `--clean` removes what a build made, and nothing else.

use crate::common::Project;

fn makefile(text: &str) -> Project {
    let project = Project::empty();
    project.write("Makefile", text);
    project
}

fn files(project: &Project) -> String {
    project
        .shell("find . -name .mamake -prune -o ! -type d -print | cut -c3- | sort | xargs")
        .success()
}

#[test]
fn a_file_that_no_action_wrote_stays_and_is_named() {
    let project = Project::new(
        "make shipped\nexec - echo new >shipped\ndone\n\
         make config.h\nmakp in\nexec - test -f config.h || cp in config.h\ndone\n\
         make touched.c\nprev in\nexec - touch touched.c\ndone\n\
         make edited\nexec - echo made >edited\ndone\nmake out\nexec - echo made >out\ndone",
    );
    project.shell("echo mine | tee shipped config.h touched.c; touch -d 2020-01-01 *.[ch]; touch in; $M; echo mine >edited").success();
    let run = project.run(&["--clean"]);
    assert!(
        run.stderr.contains("kept config.h: no action")
            && run.stderr.contains("kept edited: it has changed")
    );
    assert_eq!(run.success(), "out\n");
    assert_eq!(files(&project), "Mamfile config.h edited in shipped touched.c\n");
}

#[test]
fn the_outputs_of_dropped_rules_go_but_not_from_the_original_of_a_copied_tree() {
    let project = Project::empty();
    project.mamfile("a/Mamfile", "make %{PWD}/old\nexec - echo 1 >%{@}\ndone");
    project.shell("$M -C a && cp -a a b").success();
    project.mamfile("b/Mamfile", "make new\nexec - touch new\ndone");
    assert_eq!(project.shell("cd b && $M && $M --clean").success(), "new\nold\n");
    assert_eq!(files(&project), "a/Mamfile a/old b/Mamfile\n");
}

#[test]
fn side_files_go_if_a_trace_shows_them_to_be_the_actions_own() {
    let project = Project::new(
        "make out\nexec - echo 1 >out; echo 2 >side; echo 3 >>notes; touch stamp; chmod +x tool; sed -i s/a/b/ text\ndone",
    );
    let cache = Project::empty();
    let build = format!("$M --cache={}", cache.root().display());
    project.shell(&format!("echo a | tee notes stamp tool text; {build}")).success();
    assert_eq!(project.run(&["--clean"]).success(), "out\nside\n");
    assert_eq!(files(&project), "Mamfile notes stamp text tool\n");
}

#[test]
fn a_second_clean_succeeds_though_an_included_file_is_gone() {
    let project = Project::new(
        "make rules\nexec - printf 'setv X x\\nmake inner\\nexec - touch inner\\ndone\\n' >rules\ndone\nincl rules\n\
         make %{X}.out\nprev inner\nexec - touch %{@}\ndone",
    );
    assert_eq!(project.shell("$M && $M --clean").success(), "rules\ninner\nx.out\n");
    assert_eq!(project.run(&["--clean"]).success(), "");
}

#[test]
fn makefiles_and_precious_files_stay_with_a_record_or_without() {
    for state in ["--state", ""] {
        let project = makefile(
            ".PRECIOUS: dear\nall: Makefile part.mk dear out\n.include \"part.mk\"\n\
             Makefile part.mk: in\n\techo '#' >>$@\ndear out:\n\techo 1 >$@\n",
        );
        let bmake = "$M --dialect bmake -r";
        project
            .shell(&format!("touch -d 2020-01-01 Makefile part.mk; touch in; {bmake} {state}"))
            .success();
        assert_eq!(
            project.shell(&format!("{bmake} --clean && {bmake} --clean")).success(),
            "out\n"
        );
        assert_eq!(files(&project), "Makefile dear in part.mk\n");
    }
}

#[test]
fn without_a_record_a_possible_source_and_all_outside_stay() {
    let project = makefile(".SUFFIXES: .l .c .o\nall: x.o\n.l.c .c.o:\n\tcp $< $@\n");
    project.shell("touch -d 2020-01-01 x.l; echo mine >x.c; $M --dialect bmake -r").success();
    let run = project.run(&["--dialect", "bmake", "-r", "--clean"]);
    assert!(run.stderr.contains("kept x.c: there is no record"), "{run:?}");
    assert_eq!(run.success(), "x.o\n");

    let project = Project::empty();
    project.mamfile(
        "obj/Mamfile",
        "loop F out ../up link/far\nmake %{F}\nexec - touch %{@}\ndone\ndone",
    );
    assert_eq!(
        project.shell("cd obj; ln -s .. link; $M --no-state && $M --clean").success(),
        "out\n"
    );
}

#[test]
fn nmake_keeps_what_its_actions_left_alone() {
    let project =
        makefile("rules\nall : config.h out\nconfig.h :\n\ttest -f config.h\nout :\n\ttouch out\n");
    let nmake = "$M --dialect nmake";
    assert_eq!(
        project.shell(&format!("echo mine >config.h; {nmake} && {nmake} --clean")).success(),
        "out\n"
    );
}

#[test]
fn a_state_with_no_log_of_outputs_still_tells_what_was_made() {
    let project = Project::new("loop F made adopted\nmake %{F}\nexec - touch %{@}\ndone\ndone");
    assert_eq!(
        project.shell("touch adopted; $M && rm .mamake/outputs && $M --clean").success(),
        "made\n"
    );
}

/// Every later release must read this log, which follows `docs/state.md`.
#[test]
fn the_log_of_outputs_keeps_format_version_1() {
    let hash = |bytes: &[u8]| xxhash_rust::xxh3::xxh3_64(bytes).to_le_bytes();
    let record = |tag: u8, path: &[u8], content: &[u8]| {
        [&[tag][..], &(path.len() as u32).to_le_bytes(), path, &hash(b"rule"), &hash(content)]
            .concat()
    };
    let payload = [
        record(1, b"a", b"old"),
        record(2, b"a", b"text"),
        record(3, b"b", b"text"),
        record(2, b"c", b"text"),
    ]
    .concat();
    let length = payload.len() as u32;
    let project = Project::new("");
    project.run(&[]).success();
    let head = [&length.to_le_bytes()[..], &(!length).to_le_bytes(), &hash(&payload)].concat();
    project.write(".mamake/outputs", [&b"mamake outputs 1\n"[..], &head, &payload].concat());
    ["a", "b", "c"].iter().for_each(|name| project.write(name, "text"));
    assert_eq!(project.run(&["--clean"]).success(), "a\n");
}

#[test]
fn an_export_replaces_its_file_whole_and_through_a_link() {
    let project = Project::new("make out\nexec - touch out\ndone");
    project.shell("echo old >real; chmod 755 real; ln real reader; ln -s real link").success();
    project.run(&["--export", "sh", "--export-to", "link"]).success();
    assert!(project.read("real").contains("touch out") && project.path("link").is_symlink());
    assert_eq!(project.shell("test -x real && cat reader").success(), "old\n");
    assert!(
        project
            .run(&["--export", "sh", "--export-to", "/dev/stdout"])
            .success()
            .contains("touch out")
    );
}

#[test]
fn without_a_record_a_file_whose_action_writes_nothing_stays_in_every_dialect() {
    let rules = "app : a.h b.h\n\tcat a.h b.h >app\na.h : b.h\n\techo run configure; exit 1\n";
    for (dialect, text) in [
        ("bmake -r", format!("{rules}.DEFAULT:\n\t./fetch $@\n")),
        ("nmake", format!("rules\n{rules}")),
    ] {
        let script = format!("touch a.h b.h app; $M --dialect {dialect} --clean");
        assert_eq!(makefile(&text).shell(&script).success(), "app\n", "{dialect}");
    }
    let project = Project::new("make a.h\nexec - test -f a.h\ndone");
    assert_eq!(project.shell("touch a.h; $M --clean").success(), "");
}

#[test]
fn the_joint_targets_of_nmake_go_together() {
    let project = makefile("rules\nall : b\nb c : .JOINT in\n\ttee b <in >c\n");
    assert_eq!(project.shell("touch in b c; $M --dialect nmake --clean").success(), "b\nc\n");
}
