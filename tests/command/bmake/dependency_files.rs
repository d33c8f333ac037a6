//! Sources that a compiler lists in a dependency file, under each kind of record.

use super::{project, transcript};
use crate::common::Project;

const RECORDS: [&str; 4] = [
    "--state",
    "--cache=.store",
    "'.MAKE.MODE=meta curdirOk=yes'",
    "'.MAKE.MODE=meta curdirOk=yes nofilemon'",
];
const BUILT: &str = "compiling\nlinking\n";
const FRESH: &str = "`out' is up to date.\n";

/// Calls `check` for each kind of record, with a function that runs a script and then builds.
fn with_each_record(compile: &str, check: impl Fn(&Project, &dyn Fn(&str) -> String)) {
    for records in RECORDS {
        let project = project(&format!(
            "out: a.o\n\t@echo linking; cp a.o out\na.o: a.c\n\t@echo compiling; {compile}\n.-include \"a.d\"\n"
        ));
        project.write("a.c", "#include <stddef.h>\n#include \"inc/h.h\"\n");
        project.write("inc/h.h", "int a;\n");
        project.write("old/h.h", "int old;\n");
        project.write("g.h", "int g;\n");
        println!("with {records}");
        check(&project, &|before| transcript(&project, &format!("{before}; bmake -r {records}")));
    }
}

#[test]
fn a_list_that_grows_or_shrinks_makes_nothing_out_of_date() {
    with_each_record("cc -MD -MP -c a.c", |_, build| {
        assert_eq!([build(":"), build(":"), build(":")], [BUILT, FRESH, FRESH]);
        assert_eq!([build("echo '#include \"g.h\"' >a.c; rm -r inc"), build(":")], [BUILT, FRESH]);
        assert_eq!(build("echo 'int older;' >g.h; touch -t 200001010000 g.h"), BUILT);
    });
}

#[test]
fn commands_may_use_the_lists_of_sources() {
    for list in ["$>", "$?"] {
        with_each_record(&format!("cc -MMD -c a.c; echo {list} >list"), |project, build| {
            assert_eq!([build(":"), build(":"), build(":")], [BUILT, FRESH, FRESH], "{list}");
            assert_eq!([build("echo '#include \"g.h\"' >>a.c"), build(":")], [BUILT, FRESH]);
            assert_eq!(build("echo 'int more;' >>a.c"), BUILT);
            let expected = if list == "$?" { "a.c\n" } else { "a.c inc/h.h g.h\n" };
            assert_eq!(project.read("list"), expected);
        });
    }
}

#[test]
fn a_header_that_changes_before_it_is_on_record_counts() {
    for change in [
        "echo 'int b;' >inc/h.h; touch -t 200001010000 inc/h.h",
        "mv old/h.h inc/h.h",
        "mv inc gone; mv old inc",
        "mv inc gone; ln -s old inc",
        "mv inc gone; mv old inc; touch inc/README",
    ] {
        with_each_record("cc -MMD -c a.c", |_, build| {
            assert_eq!([build(":"), build(change), build(":")], [BUILT, BUILT, FRESH], "{change}");
        });
    }
}

#[test]
fn a_header_that_is_edited_during_the_compilation_counts() {
    let compile =
        "cc -MMD -c a.c; [ ! -f old/h.h ] || { cat old/h.h >inc/h.h; rm old/h.h; }; touch a.o";
    with_each_record(compile, |_, build| assert_eq!([build(":"), build(":")], [BUILT, BUILT]));
}

#[test]
fn a_list_that_someone_else_has_written_changes_the_commands() {
    for records in RECORDS {
        let project = project("out:\n\t@cat $> >$@\n.include \"list.mk\"\n");
        let script = format!(
            "echo a >a; echo b >b; for list in a 'a b' b; do echo out: $list >list.mk; bmake -r {records}; cat out; done"
        );
        assert_eq!(transcript(&project, &script), "a\na\nb\nb\n", "{records}");
    }
}

#[test]
fn newer_sources_may_come_through_a_variable() {
    for records in RECORDS {
        let project = project("NEW= $?\nout: a b c\n\t@echo ${NEW}; : >$@\n");
        let script = format!(
            "touch a b c; m() {{ bmake -r {records}; }}; m; m; echo 1 >a; touch -t 200001010000 a; echo 2 >b; m; m"
        );
        assert_eq!(
            transcript(&project, &script),
            format!("a b c\n{FRESH}a b\n{FRESH}"),
            "{records}"
        );
    }
}

#[test]
fn the_compiler_may_have_another_name_for_a_source() {
    for records in RECORDS {
        let project = project(
            "out: a.c\n\t@cc -MMD -MF a.d -c ${>:[1]} -o $@; echo compiling $>\n.-include \"a.d\"\n",
        );
        let script = format!(
            "mkdir obj; touch a.c; bmake -r {records}; bmake -r {records}; bmake -r {records}"
        );
        assert_eq!(
            transcript(&project, &script),
            format!("compiling DIR/a.c\n{FRESH}{FRESH}"),
            "{records}"
        );
    }
}

/// Calls `check` for each kind of record, with a function that runs a script in which `m` builds `out` quietly.
fn with_each_script(makefile: &str, check: impl Fn(&dyn Fn(&str) -> String)) {
    for records in RECORDS {
        println!("with {records}");
        check(&|script| {
            let start = format!(
                "for f in a.c b.c h.h; do echo $f >$f; done; m() {{ bmake -r {records} \"$@\" >log; }}"
            );
            transcript(&project(makefile), &format!("{start}; {script}"))
        });
    }
}

#[test]
fn a_change_to_the_sources_in_the_makefile_counts() {
    let makefile =
        "S=a.c\nout: $S\n\t@echo 'out: h.h' >out.d; cat ${?:M*.c} >$@\n.-include \"out.d\"\n";
    with_each_script(makefile, |run| {
        for builds in ["m \"$s\"", "m \"$s\"; m \"$s\""] {
            let change = |old, new| run(&format!("s='S={old}'; {builds}; m 'S={new}'; cat out"));
            assert_eq!(change("a.c", "a.c b.c"), "a.c\nb.c\n");
            assert_eq!(change("a.c b.c", "a.c"), "a.c\n");
            assert_eq!(change("a.c b.c", "b.c a.c"), "b.c\na.c\n");
        }
    });
}

#[test]
fn a_source_that_moves_into_the_makefile_counts() {
    let makefile =
        "S=a.c\nout: $S\n\t@echo 'out: a.c b.c' >out.d; cat $> >$@\n.-include \"out.d\"\n";
    with_each_script(makefile, |run| {
        for builds in ["m", "m; m"] {
            assert_eq!(run(&format!("{builds}; m 'S=a.c b.c'; cat out")), "a.c\nb.c\n");
        }
    });
}

#[test]
fn a_makefile_may_guess_at_headers_until_the_list_exists() {
    let makefile = "S=b.c\nout: a.c $S\n\t@echo 'out: a.c' >out.d; echo ran >>$@\n\
                    .if !exists(${.OBJDIR}/out.d)\nout: h.h\n.endif\n.-include \"out.d\"\n";
    with_each_script(makefile, |run| assert_eq!(run("m; m; cat out"), "ran\n"));
    let script = "touch a.c b.c h.h; for s in b.c b.c ''; do bmake -r --state S=$s; done; cat out";
    assert_eq!(transcript(&project(makefile), script), format!("{FRESH}ran\nran\n"));
}

#[test]
fn each_link_and_directory_on_the_way_to_a_new_header_counts() {
    let makefile = "out: a.c\n\t@cat h.h >$@; echo 'out: h.h' >out.d\n.-include \"out.d\"\n";
    let tree = "mkdir v1 v2; echo 1 >v1/h.h; echo 2 >v2/h.h; ln -s v1/h.h mid; ln -sf mid h.h; ln -s v2/h.h older";
    with_each_script(makefile, |run| {
        assert_eq!(run(&format!("{tree}; m; m; cat log")), FRESH);
        for change in ["ln -sf v2/h.h mid", "mv older h.h", "mv v1 v0; mv v2 v1; touch v1/README"] {
            assert_eq!(run(&format!("{tree}; m; {change}; m; cat out")), "2\n", "{change}");
        }
    });
}

#[test]
fn the_build_may_fill_the_directory_of_a_header() {
    let makefile = "out: a.o\n\t@touch inc/later $@\na.o: a.c\n\t@cat inc/h.h >$@; echo 'a.o: inc/h.h' >a.d\n\
                    .-include \"a.d\"\n";
    with_each_script(makefile, |run| {
        assert_eq!(run("mkdir inc; mv h.h inc; m; m; cat log"), FRESH)
    });
}

#[test]
fn an_action_may_write_its_list_last() {
    let makefile =
        "out: a.c\n\t@cat $> >$@; echo out: h.'h' >out.T; mv out.T out.d\n.-include \"out.d\"\n";
    with_each_script(makefile, |run| {
        let script = "for i in 1 2 3 4 5; do rm -f out out.d; m; m; cat log; done";
        assert_eq!(run(script), FRESH.repeat(5));
    });
}
