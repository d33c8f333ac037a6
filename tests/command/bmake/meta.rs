//! Meta mode: the filemon section, and what is decided by it.

use super::{project, transcript};
use crate::common::{Project, until};

const FRESH: &str = "`out' is up to date.\n";

fn in_meta_mode(rules: &str) -> Project {
    let project = project(&format!(".MAKE.MODE= meta curdirOk=yes ${{MODE}}\n{rules}"));
    project.write("header", "text\n");
    project
}

/// A command that prints a `.meta` file's section, without process ids and the files outside the project.
fn show_section(file: &str) -> String {
    format!(
        "sed -n '/^-- filemon/,$p' {file} | grep -v '^[ER] [0-9]* /' | grep -v '^[WD]' | sed 's/ [0-9][0-9]* / PID /; s/pid .*/pid/'; \
         grep \"^[ERWD] [0-9]* $PWD/\" {file} | cut -d ' ' -f 1,3"
    )
}

#[test]
fn the_section_has_the_files_that_were_run_read_written_and_removed() {
    let project =
        in_meta_mode("out:\n\t@./tool link >temporary; mv temporary out; test -f unread; rm old\n");
    project.program("tool", "#!/bin/sh\ncat $1\n");
    let script =
        format!("ln -s header link; touch old unread; bmake -r; {}", show_section("out.meta"));
    let expected = "\
-- filemon acquired metadata --
# filemon version 5
# Target pid
V 5
X PID 0 0
# Bye bye
E DIR/tool
R DIR/header
R DIR/link
W DIR/out
D DIR/old
";
    assert_eq!(transcript(&project, &script), expected);
}

#[test]
fn a_phony_target_and_a_restored_one_have_the_section_too() {
    let project = in_meta_mode("all: out .PHONY .META\n\t@cat header\nout:\n\t@cp header out\n");
    let script = "bmake -r --cache=.store; rm out *.meta; bmake -r --cache=.store; \
        grep -c '^R .*/header$' all.meta out.meta; $M --cache=.store --cache-stats | grep -c 'hits  *1 '";
    assert_eq!(transcript(&project, script), "text\ntext\nall.meta:1\nout.meta:1\n1\n");
}

#[test]
fn filemon_is_announced_only_where_commands_can_be_traced() {
    let project = in_meta_mode("out:\n\t@sh ask >out\n");
    project.write(
        "ask",
        "bmake -r -f /dev/null -V '${.MAKE.PATH_FILEMON} ${exists(/dev/filemon):?yes:no}'",
    );
    assert_eq!(transcript(&project, "sh ask; bmake -r; cat out"), "/dev/filemon yes\n no\n");
}

#[test]
fn a_nested_make_traces_its_own_commands() {
    let project = in_meta_mode("all: .META\n\t@cd sub && ${MAKE}\n");
    project
        .write("sub/Makefile", ".MAKE.MODE= meta curdirOk=yes\nout:\n\t@cat ../header | tee out\n");
    let script = "bmake -r; bmake -r; echo new >header; bmake -r; tail -n 1 all.meta";
    assert_eq!(transcript(&project, script), format!("text\n{FRESH}new\n# Bye bye\n"));
}

#[test]
fn a_touched_input_counts_unless_it_is_ignored() {
    let project = in_meta_mode("out:\n\t@cat header | tee out\n");
    let build = |script: &str| transcript(&project, script);
    assert_eq!(build("bmake -r; touch header; bmake -r; bmake -r"), format!("text\ntext\n{FRESH}"));
    build("echo new >header");
    for ignoring in ["PATHS=$PWD/head", "PATTERNS=*/header", "FILTER=N*/header"] {
        assert_eq!(build(&format!("bmake -r \".MAKE.META.IGNORE_{ignoring}\"")), FRESH);
    }
    assert_eq!(build("bmake -r"), "new\n");
}

#[test]
fn a_missing_output_in_the_bailiwick_counts() {
    let project = project("");
    project.write(
        "src/Makefile",
        ".MAKE.MODE= meta curdirOk=yes\nout:\n\t@echo made | tee out ../staged\n",
    );
    let script =
        "cd src; m() { bmake -r $1; }; m; rm ../staged; m; m .MAKE.META.BAILIWICK=${PWD%/*}; m";
    assert_eq!(transcript(&project, script), format!("made\n{FRESH}made\n{FRESH}"));
}

#[test]
fn missing_filemon_data_counts_on_request() {
    let project = in_meta_mode("out:\n\t@echo made | tee out\n");
    let script = "bmake -r MODE=nofilemon; grep -c filemon out.meta; bmake -r; \
        bmake -r MODE=missing-filemon=yes; bmake -r MODE=missing-filemon=yes";
    assert_eq!(transcript(&project, script), format!("made\n0\n{FRESH}made\n{FRESH}"));
}

#[test]
fn the_lists_of_meta_files_have_whole_paths() {
    let project = in_meta_mode(
        "all: ./d/../a .PHONY\n\t@echo ${.MAKE.META.FILES} - ${.MAKE.META.CREATED}\n./d/../a:\n\t@: >a\n",
    );
    let expected = "DIR/a.meta - DIR/a.meta\nDIR/a.meta -\n";
    assert_eq!(transcript(&project, "mkdir d; bmake -r; bmake -r"), expected);
}

#[test]
fn under_jobs_traced_commands_share_the_shell_that_the_makefile_describes() {
    let project = in_meta_mode(
        ".SHELL: name=sh path=/bin/sh hasErrCtl=yes check=\"set -e\" ignore=\"set +e\" errFlag=e\n\
         out:\n\t@word=shared\n\t-@false\n\t@echo $$word >out; false; echo more >>out\n",
    );
    assert_eq!(transcript(&project, "bmake -r -j2 >/dev/null 2>&1 || cat out"), "shared\n");
}

#[test]
fn a_traced_command_may_be_longer_than_an_argument() {
    let project = in_meta_mode(
        ".SHELL: name=sh path=/bin/sh hasErrCtl=yes errFlag=e\n\
         out:\n\t@:\n\t@echo ${:U:range=40000} | wc -w >out\n",
    );
    let script = "bmake -r -j2; cat out; rm out; bmake -r; cat out";
    assert_eq!(transcript(&project, script), "40000\n40000\n");
}

#[test]
fn an_input_that_another_job_links_meanwhile_has_not_changed() {
    let read = until("read").replace('$', "$$");
    let project = in_meta_mode(&format!(
        "all: out stage .PHONY\nout:\n\t@cp header out; : >read; sh wait\n\
         stage: .PHONY\n\t@{read}; ln header staged; : >linked\n"
    ));
    project.write("wait", until("linked"));
    let script = "bmake -r -j2 .MAKE.META.IGNORE_PATTERNS='*/linked' >/dev/null; bmake -r out";
    assert_eq!(transcript(&project, script), FRESH);
}
