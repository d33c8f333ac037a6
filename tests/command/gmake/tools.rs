//! Exports and tools on the forms that only GNU makefiles have.

use super::{project, transcript};

const BUILDS: [(&str, &str); 3] = [
    ("make", "/usr/bin/make -s -f export"),
    ("ninja", "ninja -f export"),
    ("mam", "$M --no-state -j3 -f export"),
];

#[test]
fn clean_keeps_what_may_be_written_by_hand() {
    for rules in [
        "%.h: ;\nmain.txt: ;",
        "%: ; @:",
        "%:: ; @:",
        "%:: ; @./fetch $@",
        ".DEFAULT: ; @echo no $@",
        "conf.h: Makefile ; @echo 'run configure; then make' >&2; exit 1",
        "SHELL = /bin/bash\nmain.txt: Makefile ; @test -f $@ || echo hi",
        "conf.h: | main.txt ; cp conf.def.h $@",
        "conf.h: main.txt ; touch $@",
    ] {
        let project = project(&format!("app: main.txt conf.h ; cat $^ > $@\n{rules}\n"));
        let script = "touch main.txt conf.h app; gmake --clean 2>/dev/null";
        assert_eq!(transcript(&project, script), "app\n", "{rules}");
    }
}

#[test]
fn clean_removes_a_program_that_a_built_in_rule_links() {
    assert_eq!(transcript(&project("all: p\n"), "touch p.c p; gmake --clean"), "p\n");
}

#[test]
fn a_tool_writes_nothing_and_runs_only_the_shell_calls_of_a_nested_make() {
    let project = project(
        "out:\n\t$(file >$@,new)$(shell touch ran)\n\t$(if $(shell echo x),,$(error no))\n\
         \t$(MAKE) -C $(shell echo sub)\n",
    );
    project.write("sub/Makefile", "inner: ; touch $@\n");
    let script = "echo old >out; gmake --list; gmake --clean -n >/dev/null 2>&1; cat out";
    assert_eq!(transcript(&project, script), "sub/inner\nout\nold\n");
    assert!(!project.has("ran"));
}

#[test]
fn an_export_writes_the_files_of_a_recipe_when_it_runs() {
    let others = [("sh", "sh export"), ("oldmake", "/usr/bin/make -f export")];
    for (format, build) in BUILDS.into_iter().chain(others) {
        let project = project(
            "MORE = $(file >>$@.rsp,it's 5% \\n)\nout: in\n\tcp $@.rsp $@$(file >$@.rsp,$^)$(MORE)\n",
        );
        let script = format!(
            "touch in; gmake --export {format} >export; test ! -e out.rsp && {build} >log 2>&1; cat out"
        );
        assert_eq!(transcript(&project, &script), "in\nit's 5% \\n\n", "{format}");
    }
}

#[test]
fn an_export_warns_of_a_shell_call_that_may_read_a_generated_file() {
    let project =
        project("out: made ; echo $(shell echo 1) >$@\nmade: ; echo $(shell echo 2) >$@\n");
    assert_eq!(
        transcript(&project, "gmake --export sh >export"),
        "Makefile:1: out: the export has the present output of $(shell), but a build would first make made\n"
    );
}

#[test]
fn tools_know_every_target_of_a_group() {
    for rules in ["x.p x.q &: x.in", "%.p %.q: %.in"] {
        let project = project(&format!(".PHONY: all\nall: x.p\n{rules} ; tee x.p <$< >x.q\n"));
        let script = "touch x.in; gmake -s; gmake --list; gmake --affected x.in; gmake --clean";
        assert_eq!(transcript(&project, script), "x.p\nx.q\nall\nx.p\nx.q\nx.p\nx.q\n");
    }
}

#[test]
fn an_export_makes_a_group_once_and_again_for_a_missing_target() {
    for (format, build) in BUILDS {
        let project = project("d: b c ; cp c d\nb c &: in ; tee b <in >c; echo ran >>runs\n");
        let script = format!(
            "echo 1 >in; gmake --export {format} >export; b() {{ {build} >log 2>&1; }}; b; cat d runs; rm c; b; cat c"
        );
        assert_eq!(transcript(&project, &script), "1\nran\n1\n", "{format}");
    }
}

#[test]
fn an_order_only_prerequisite_outdates_nothing_in_an_export_or_a_query() {
    let makefile = "d: | b ; cat b >>d\nb: in ; cp in b\n";
    for (format, build) in BUILDS {
        let script = format!(
            "echo 1 >in; gmake -j2 --export {format} >export; b() {{ {build} >log 2>&1; }}; b; \
             echo 2 >in; touch -d 2020-01-01 b d; b; cat b d"
        );
        assert_eq!(transcript(&project(makefile), &script), "2\n1\n", "{format}");
    }
    assert_eq!(transcript(&project(makefile), "touch in; gmake --affected in"), "b\n");
    let json = transcript(&project(makefile), "gmake --export json");
    assert!(json.contains(r#""prerequisites": [1], "order_only": [1]"#), "{json}");
}
