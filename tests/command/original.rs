//! The original MAM, dynamic MAM, and the names of the paper's tools.

use crate::common::{MAMAKE, Project};

/// A program of two objects that share a header, in the paper's style.
const PROGRAM: &str = "info mam 01/01/94 oldmake\nsetv DEBUG -g -DDEBUG=1\nsetv CCFLAGS $DEBUG\nsetv CC cc\n\
    make app\nmake app.o\nmake app.c\ndone app.c\nmake both.h\ndone both.h\nexec - $CC $CCFLAGS -c app.c\ndone app.o\n\
    make part.o\nmake part.c\ndone part.c\nprev both.h\nexec - $CC $CCFLAGS -c part.c\ndone part.o\n\
    exec - $CC $CCFLAGS -o app app.o part.o\ndone app\n";

fn program() -> Project {
    let project = Project::empty();
    project.write("Mamfile", PROGRAM);
    project.write("app.c", "int part(void); int main(void) { return part(); }");
    project.write("part.c", "int part(void) { return 40 + DEBUG; }");
    project.write("both.h", "");
    for tool in ["mamsh", "mamdag", "mamold", "mamexec"] {
        std::os::unix::fs::symlink(MAMAKE, project.path(tool)).unwrap();
    }
    project
}

fn original(text: &str) -> Project {
    let project = Project::empty();
    project.write("Mamfile", format!("info mam 1994-07-17\n{text}\n"));
    project
}

#[test]
fn each_tool_builds_the_program_and_takes_a_variable_from_its_environment() {
    for build in
        ["./mamexec", "./mamsh <Mamfile >script; sh script", "./mamold Mamfile >Makefile; make"]
    {
        for (environment, code) in [("", 41), ("export DEBUG=-DDEBUG=2", 42)] {
            let script = build.replace("; ", &format!("\n{environment}\n"));
            let first = if build.contains(';') { "" } else { environment };
            assert_eq!(
                program().shell(&format!("{first}\n{script}\n./app")).code,
                Some(code),
                "{build}"
            );
        }
    }
}

#[test]
fn mamdag_lists_each_rule_with_its_prerequisites() {
    let expected = ".GR 7.50 10.0\ndraw nodes as Box ;\n\"app.o\" \"app.c\" \"both.h\" ;\n\
        \"part.o\" \"part.c\" \"both.h\" ;\n\"app\" \"app.o\" \"part.o\" ;\n.GE\n";
    assert_eq!(program().shell("./mamdag <Mamfile").success(), expected);
}

#[test]
fn only_the_actions_that_use_a_changed_variable_run_again() {
    let project = original(
        "setv A 1\nsetv B ${A}x\nsetv C 3\nmake b\nexec - echo $B | tee b\ndone\nmake c\nexec - echo $C | tee c\ndone",
    );
    assert_eq!(project.run(&[]).success(), "1x\n3\n");
    assert_eq!(project.run(&["A=it's"]).success(), "it'sx\n");
    assert_eq!(project.run(&["-F", "c"]).success(), "3\n");
}

#[test]
fn variables_follow_the_shell_and_a_nested_setv_assigns_anew() {
    let project = original(
        "setv EMPTY\nsetv V one\nsetv V two\nsetv Q \"a b\" \\\"c\\\"\nsetv NOW $(echo ran)\n\
         make ${EMPTY:-x}${EMPTY-y}${V+z}${NONE+w}.$V virtual\nexec - echo \"$V $Q $NOW\"\ndone\n\
         make last virtual\nsetv V $V-three\nexec last echo $V\ndone last",
    );
    assert_eq!(project.run(&["xz.one", "last"]).success(), "one a b \"c\" ran\none-three\n");
    original("setv N $(date)\nmake $N\ndone")
        .run(&[])
        .fails_with(1, "Mamfile:3:6: error: $N: only a shell");
}

#[test]
fn attributes_mean_what_the_paper_says() {
    let project = original(
        "make %.o metarule\nmake inner\nexec - echo never\ndone inner\nexec - echo never\ndone %.o\n\
         make all\nmake (CC) state\ndone (CC)\nmake gone.h dontcare\ndone gone.h\n\
         make y.c\nmake y.h joint\ndone y.h generated\nexec - echo both; touch y.c y.h\ndone y.c generated\n\
         make lib.a archive\nprev y.c\nexec - false\nexec - echo never\ndone lib.a\ndone all",
    );
    let run = project.run(&[]);
    assert!(run.stdout == "both\n" && run.code == Some(1), "{run:#?}");
    original("make missing.c\ndone missing.c")
        .run(&[])
        .fails_with(1, "missing.c: missing prerequisite");
}

#[test]
fn the_first_line_or_the_option_chooses_the_dialect() {
    let project = Project::empty();
    let rule = "setv V text\nmake all\nexec - echo \"[$V]\"\ndone all virtual\n";
    for (first, arguments, expected) in [
        ("info mam static 00000 1994-07-17 make", &[][..], "[]\n"),
        ("note x\n\n77 info mam 1/1/94", &["--dialect=mamake"], ""),
        ("info mam 01/01/94", &["--dialect=mamake"], "[]\n"),
        ("note none", &["--dialect=original"], "[text]\n"),
        ("\u{feff}note x\r\n\r\ninfo mam 01/01/94\r", &[], "[text]\n"),
    ] {
        project.write("Mamfile", format!("{first}\n{rule}"));
        assert_eq!(project.run(arguments).stdout, expected, "{first}");
    }
}

#[test]
fn dynamic_mam_of_parallel_and_nested_builds_replays_and_exports() {
    let project = Project::new(
        "shim - shout() { tr a-z A-Z; }\nloop N a $b\nmake %{N}.o\nmakp %{N}.c\nexec - false; shout <'%{<}' >'%{@}'\ndone\ndone\n\
         make app\nprev a.o\nprev $b.o\nexec - echo * | cat a.o '$b.o' - >app\ndone\n\
         make below virtual\nexec - %{MAMAKE} -C sub\ndone",
    );
    project.mamfile("sub/Mamfile", "make inner\nexec - echo >inner\ndone");
    project.shell("echo a >a.c; echo b >'$b.c'").success();
    project.run(&["-j2", "--trace", "log.mam"]).success();
    let trace = project.read("log.mam");
    let nested = trace.lines().find(|line| line.ends_with(" code inner 0")).unwrap();
    assert!(
        nested.split(' ').next().unwrap().parse::<u32>().is_ok()
            && trace.contains("\ncode app 0\n"),
        "{trace}"
    );
    for replay in ["$M -f log.mam", "$M -f log.mam --export sh | sh", "$M -f log.mam -M | $M -f -"]
    {
        let output = project.shell(&format!(
            "rm -r .mamake app *.o sub/inner; {replay}; mkdir -p .mamake; cat app sub/inner"
        ));
        assert_eq!(output.success(), "A\nB\n*\n\n", "{replay}");
    }
}
