//! Exports and tools in trees whose actions run other makes.

use crate::common::Project;
use serde_json::Value;

const BUILDS: [(&str, &str); 5] = [
    ("sh", "dash export"),
    ("make", "/usr/bin/make -f export"),
    ("make", "/usr/bin/bmake -f export"),
    ("ninja", "ninja -j3 -f export"),
    ("mam", "$M --no-state -j3 -f export"),
];

/// A project in which `bmake -r`, `nmake` and `mamake` are this program, with `links/` to remove them.
fn tree(files: &[(&str, &str)]) -> Project {
    let project = Project::in_subdirectory("tree");
    files.iter().for_each(|(name, text)| project.write(name, text));
    project
        .shell("mkdir ../links; for n in bmake nmake mamake; do ln -s $M ../links/$n; done")
        .success();
    let path = format!("{}:/usr/bin:/bin", project.path("../links").display());
    project.with_env("PATH", path).with_env("MAKEFLAGS", "-r")
}

fn library_and_program(top: &str) -> Project {
    tree(&[
        ("Makefile", top),
        ("lib/Makefile", "libx.a: x.in\n\techo ${WHO} $$WHERE | cat x.in - >$@\n"),
        ("lib/x.in", "1\n"),
        ("app/Makefile", "app: app.o ../lib/libx.a\n\tcat $> >$@\napp.o:\n\techo o >$@\n"),
    ])
}

const LOOP: &str = "all:\n\t@for d in lib app; do (cd $$d && ${MAKE}) || exit 1; done\n";

fn files(project: &Project) -> String {
    let find = "find . -type f ! -name 'export' ! -name '.ninja*' ! -path '*/.mamake/*'";
    project.shell(&format!("{find} | sort | xargs tail -v")).success()
}

/// Each export builds what the tree's own make does, with no make to call.
fn assert_exports_build_the_same(make: &str, project: impl Fn() -> Project) {
    let original = project();
    original.shell(make).success();
    for (format, build) in BUILDS {
        let copy = project();
        let before = files(&copy);
        let run = copy.shell(&format!("{make} --export {format} >export"));
        assert_eq!((run.code, &run.stderr[..], files(&copy)), (Some(0), "", before), "{format}");
        copy.shell(&format!("rm ../links/*; PATH=${{PATH#*:}}; unset MAKEFLAGS; {build}"))
            .success();
        assert_eq!(files(&copy), files(&original), "{build}\n{}", copy.read("export"));
    }
}

#[test]
fn an_export_builds_a_tree_without_its_nested_makes() {
    for top in [
        LOOP,
        "all: do-lib .WAIT do-app\ndo-lib do-app: .MAKE\n\t@cd ${@:S/do-//} && WHERE=$@ ${MAKE} WHO=me\n",
        "stamp:\n\techo 2 >>lib/x.in\n\t${MAKE} -C lib\n\tx=1; cd app; ${MAKE}; cp app copy$$x\n\ttouch $@\n",
        "M=${MAKE}\nall: lib/libx.a\n\tset -e; go() { cd $$1; $M; }; test -d no || go `echo pap | sed s/pa/ap/`\n\
         lib/libx.a: FORCE\n\tsh -c 'cd lib; exec $M'\nFORCE:\n",
        "all:\n\t${MAKE} -C lib; ${MAKE} -C lib WHO=late; ${MAKE} -C app; rm lib/*.a; ${MAKE} -C lib WHO=again\n",
        "stamp: build\n\tif [ ! -f $@ -a -d build ]; then cd no 2>/dev/null || cd lib; ${MAKE}; fi\nbuild:\n\tmkdir $@\n",
        "all:\n\t${MAKE} -C lib; sleep 0.05; echo 2 >lib/x.in; ${MAKE} -C lib; ${MAKE} log once; ${MAKE} log once\n\
         log.txt log:\n\techo ran >>log.txt\nonce:\n\techo ran | tee -a once\n",
    ] {
        assert_exports_build_the_same("bmake", || library_and_program(top));
    }
}

#[test]
fn dialects_nest_in_one_another() {
    assert_exports_build_the_same("mamake", || {
        tree(&[
            ("Mamfile", "setv MAMAKE_STRICT 5\nmake all virtual\nexec - cd b && bmake\ndone\n"),
            (
                "b/Makefile",
                "b: n\n\tcp n/out $@\nn! .PHONY\n\tcd n && MAKEFLAGS= nmake -o nowritestate\n",
            ),
            ("b/n/Nmakefile", "rules\nout : .FORCE\n\tmamake -C m\n\tcp m/m $(<)\n"),
            ("b/n/m/Mamfile", "setv MAMAKE_STRICT 5\nmake m\nexec - echo deep >m\ndone\n"),
        ])
    });
}

#[test]
fn make_and_ninja_remake_across_directories_and_no_more() {
    for (format, build) in &BUILDS[1..] {
        let project = library_and_program(LOOP);
        project
            .shell(&format!("bmake --export {format} >export && unset MAKEFLAGS && {build}"))
            .success();
        let remade = |edit: &str| {
            let script = format!("sleep 1; touch mark; sleep 0.05; {edit}; MAKEFLAGS= {build} >&2");
            project
                .shell(&format!("{script}; find lib app -type f -newer mark ! -name x.in | sort"))
                .success()
        };
        assert_eq!(remade("echo 2 >lib/x.in"), "app/app\nlib/libx.a\n", "{build}");
    }
}

#[test]
fn queries_and_clean_see_the_whole_tree() {
    let project = library_and_program(LOOP);
    project.shell("bmake --list").prints("lib/libx.a\napp/app.o\napp/app\nall\n");
    project
        .shell("bmake --why app/app lib/x.in")
        .prints("app/Makefile:2: app/app\nlib/Makefile:2: lib/libx.a\nlib/Makefile:1: lib/x.in\n");
    project.shell("bmake --affected lib/x.in").prints("lib/libx.a\napp/app\nall\n");
    let (before, made) = (files(&project), "lib/libx.a\napp/app.o\napp/app\n");
    for make in ["bmake", "bmake --state"] {
        project.shell(&format!("{make} >&2; bmake --clean -n; test -f app/app")).prints(made);
        project.shell("bmake --clean").prints(made);
        assert_eq!(files(&project), before);
    }
}

#[test]
fn what_cannot_be_followed_gets_a_warning_and_is_not_run() {
    for (action, why) in [
        ("cd lib && make", "'make' in lib is another program"),
        ("cd `./pick` && ${MAKE}", "only a run can tell the directory"),
        ("echo lib | xargs ${MAKE} -C", "xargs runs it"),
        ("./pick", "the script ./pick may run one"),
        ("mkdir new && cd new && ${MAKE}", "the directory of 'bmake' in new does not exist"),
        ("test ! -f new/Makefile || ${MAKE} -C new", "it depends on whether new/Makefile exists"),
        ("${MAKE} -C lib other", "'bmake -C lib other' in . has no rule for other"),
        ("${MAKE} -f pick", "'bmake -f pick' in . cannot be read"),
        ("out=`${MAKE} -C lib 2>&1` || echo $$out", "in a command substitution"),
        ("taskset 1 ${MAKE} -C lib", "taskset runs it"),
        ("${MAKE} -C lib N=`sh pick`", "only a run can tell"),
        (
            "for d in `sort -o Makefile Makefile; grep a x`; do ${MAKE} -C $$d; done",
            "only a run can tell",
        ),
        ("test -f done || { touch done; exec ${MAKE} all; }", "it runs itself"),
        ("mkdir lib/obj; ${MAKE} -C lib", "its rules depend on lib/obj"),
        ("cp app/Makefile lib/Makefile; ${MAKE} -C lib", "its rules depend on lib/Makefile"),
        ("while :; do x=make$$x; done", "loops too long"),
    ] {
        let project = library_and_program(&format!("all:\n\t{action}\n"));
        project.program("pick", "#!/bin/sh\ntouch ran; $MAKE -C lib\n");
        let before = files(&project);
        for tool in ["--list", "--export sh", "--export compdb"] {
            let run = project.shell(&format!("bmake {tool}"));
            let warning =
                run.stderr.lines().find(|it| it.starts_with("Makefile:2: warning: all: "));
            assert!(
                run.code == Some(0) && warning.is_some_and(|it| it.contains(why)),
                "{action}: {run:#?}"
            );
            assert_eq!(files(&project), before, "{action}");
        }
    }
}

#[test]
fn a_make_that_cannot_be_taken_out_of_its_action_stays_in_an_export() {
    for action in [
        "${MAKE} -C lib >log",
        "${MAKE} -C lib || :; touch log",
        "test -f Makefile || ${MAKE} -C lib; ${MAKE} -C lib; touch log",
        "if grep -q 1 lib/x.in; then ${MAKE} -C lib; fi; touch log",
    ] {
        let project = library_and_program(&format!("all:\n\t{action}\n"));
        project.shell("bmake --list").prints("lib/libx.a\nall\n");
        let run =
            project.shell("bmake --export sh >export && sh export && test -f log -a -f lib/libx.a");
        run.fails_with(0, "the export runs this action as it is");
    }
}

#[test]
fn a_make_that_only_prints_is_not_followed() {
    let project = library_and_program("all:\n\t${MAKE} -C lib -n; ${MAKE} -C app -V X\n");
    let run = project.shell("bmake --list");
    assert_eq!((&run.stdout[..], &run.stderr[..]), ("all\n", ""));
}

#[test]
fn endless_recursion_is_an_error() {
    let project = tree(&[("Makefile", "all:\n\t${MAKE} N=1$N; ${MAKE} N=2$N\n")]);
    project.shell("bmake --list").fails_saying(&["over the limit of 100 makes nested"]);
}

fn compilations(project: &Project) -> (String, String) {
    let run = project.shell("bmake --export compdb");
    let warnings = run.stderr.clone();
    let entries: Vec<Value> = serde_json::from_str(&run.success()).unwrap();
    let line = |entry: &Value| {
        let directory = entry["directory"].as_str().unwrap().rsplit('/').next().unwrap();
        let words = entry["arguments"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
        format!("{directory}: {}\n", words.collect::<Vec<_>>().join("|"))
    };
    (entries.iter().map(line).collect(), warnings)
}

#[test]
fn the_compilation_database_has_each_source_once_with_the_flags_that_commands_give() {
    let project = tree(&[
        (
            "Makefile",
            ".SHELL: name=sh path=/bin/sh hasErrCtl=yes check=\"set -e\" ignore=\"set +e\" errFlag=e\n\
                      all:\n\t@if test -d sub.x; then d=sub.x; else d=sub; fi; cd $$d; ${MAKE} X=-DX\n",
        ),
        (
            "sub/Makefile",
            "F=`../config`\nall: a.d a.o a.pico b.o c.o\na.d:\n\tcc -M a.c >$@\n\
                          a.o:\n\tcc $F $X -c a.c\na.pico:\n\tcc -fPIC -c ./a.c -o $@\n\
                          b.o:\n\tf=$$(../config); sh libtool --mode=compile cc $$f -c `test -f b.c || echo ../`b.c\n\
                          c.o:\n\tcc -DN=`touch ran` -I `exit 3` -c c.c\n",
        ),
    ]);
    project.program("config", "#!/bin/sh\necho -Ia '-Ib'\n");
    let (entries, warnings) = compilations(&project);
    assert_eq!(entries, "sub: cc|-Ia|-Ib|-DX|-c|a.c\nsub: cc|-Ia|-Ib|-c|../b.c\nsub: cc|-c|c.c\n");
    assert!(
        warnings.contains("'touch ran' is left out") && warnings.contains("'exit 3'"),
        "{warnings}"
    );
    assert!(!project.has("sub/ran"));
}

#[test]
fn exports_cope_with_mkdir_two_spellings_an_object_directory_and_a_program_named_like_a_tool() {
    for makefile in [
        "out/a:\n\tmkdir out; echo a | sort >$@\n",
        "c: sub/../b ${.CURDIR}/b link/d\n\tcat b sub/d >c\nb sub/d:\n\techo new >$@\n.BEGIN: b sub/d\n",
    ] {
        assert_exports_build_the_same("bmake", || {
            let project = tree(&[("Makefile", makefile), ("sub/keep", "")]);
            project.program("sort", "#!/bin/sh\necho wrong\n");
            project.shell("ln -s sub link").success();
            project
        });
    }
    for (format, build) in BUILDS {
        let project = tree(&[("Makefile", "out: in\n\tcp $> $@\n"), ("in", "1\n")]);
        project.shell(&format!("mkdir obj; bmake --export {format} >export")).success();
        for clean in [":", "rm -r obj"] {
            project.shell(&format!("{clean}; MAKEFLAGS= {build} >&2; cat obj/out")).prints("1\n");
        }
    }
}

#[test]
fn a_line_with_its_own_set_e_stops_under_the_cache_and_in_an_export() {
    for build in ["bmake --cache=../cache", "bmake --export sh >export && sh export"] {
        let project = tree(&[(
            "Makefile",
            "out:\n\t-set -e; false; touch early\n\ttouch between\n\tset -e; false; true\n\ttouch out\n",
        )]);
        let run = project.shell(build);
        let made = ["early", "between", "out"].map(|name| project.has(name));
        assert_eq!((run.code == Some(0), made), (false, [false, true, false]), "{run:#?}");
    }
}

#[test]
fn a_makefile_that_an_earlier_rule_writes_is_not_silently_left_out() {
    for reading in [".-include \"../config.mk\"", "X != cat ../config.mk; :"] {
        let project = tree(&[
            ("Makefile", "all: config.mk\n\tcd sub && ${MAKE}\nconfig.mk:\n\techo X=1 >$@\n"),
            ("sub/Makefile", &format!("{}\nout:\n\techo $X >$@\n", reading.replace(";", " ;"))),
        ]);
        let run = project.shell("bmake --export sh >export && sh export && grep -q 1 sub/out");
        run.fails_with(0, "its rules depend on config.mk");
    }
}

#[test]
fn clean_without_a_record_keeps_what_no_action_seems_to_have_written() {
    let project = tree(&[
        (
            "Makefile",
            "all:\n\t${MAKE} -C a test install p\n\tif grep -q no Makefile.in; then ${MAKE} -C a config.h; fi\n",
        ),
        (
            "a/Makefile",
            "test: p\n\t./test\ninstall:\n\tsh ./install\np:\n\ttouch p; sh p\nconfig.h:\n\ttouch $@\n",
        ),
    ]);
    project.shell("cd a; touch test install p config.h; cd ..; bmake --clean").prints("a/p\n");
}

#[test]
fn a_goal_that_has_no_rule_is_an_error() {
    library_and_program(LOOP)
        .shell("bmake --clean lib/libx.a")
        .fails_saying(&["lib/libx.a: no such rule"]);
}

#[test]
fn an_export_keeps_force() {
    for (format, build) in BUILDS {
        let project = tree(&[(
            "Makefile",
            "copy: list\n\tcp list $@\nlist: FORCE\n\techo new >$@\nFORCE:\n",
        )]);
        let twice = format!(
            "for n in 1 2; do echo old | tee list >copy; touch -d @9 copy; {build} >&2; cat copy; done"
        );
        project
            .shell(&format!("bmake --export {format} >export; MAKEFLAGS=; {twice}"))
            .prints("new\nnew\n");
    }
}
