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
