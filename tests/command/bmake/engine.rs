//! What a makefile gets from the engine: state, the cache, audits, exports and a shared job limit.

use super::{project, transcript};
use crate::common::{Project, until};

/// `header` is read, and not declared.
const COPYING: &str = "\
TEXT?= plain
.export TEXT
all: out
	@echo all
out: in
	@cat in header >$@; echo ${TEXT} $$TEXT >>$@
";

fn copying() -> Project {
    let project = project(COPYING);
    project.write("in", "in\n");
    project.write("header", "header\n");
    project
}

#[test]
fn by_default_times_decide_and_nothing_is_left_behind() {
    let project = copying();
    let script = "bmake -r; bmake -r TEXT=other out; ls -A";
    let expected = "all\n`out' is up to date.\n.bin\nMakefile\nheader\nin\nout\n";
    assert_eq!(transcript(&project, &format!("LC_ALL=C; export LC_ALL; {script}")), expected);
}

#[test]
fn the_state_notices_changed_commands_and_restored_sources() {
    let project = copying();
    transcript(&project, "bmake -r --state");
    assert_eq!(transcript(&project, "bmake -r --state -j2 out"), "`out' is up to date.\n");
    let explained = transcript(&project, "bmake -r --state --explain TEXT=other out");
    assert!(explained.contains("# reason: action changed"), "{explained}");
    assert_eq!(project.read("out"), "in\nheader\nother other\n");
    transcript(&project, "echo old >in; touch -t 200001010000 in; bmake -r --state TEXT=other out");
    assert_eq!(project.read("out"), "old\nheader\nother other\n");
}

#[test]
fn the_cache_knows_undeclared_inputs_and_never_holds_a_target_that_is_no_file() {
    let project = copying();
    let build = |before: &str| transcript(&project, &format!("{before}; bmake -r --cache=.store"));
    assert_eq!(build(":"), "all\n");
    assert_eq!(build("echo changed >header"), "all\n");
    assert_eq!(project.read("out"), "in\nchanged\nplain plain\n");
    assert_eq!(build("rm out; echo header >header"), "all\n");
    assert_eq!(project.read("out"), "in\nheader\nplain plain\n");
    let stats = transcript(&project, "$M --cache=.store --cache-stats");
    assert!(stats.contains("hits         1 ") && stats.contains("misses       2\n"), "{stats}");
}

#[test]
fn the_cache_follows_the_object_directory() {
    let project = project("out: in\n\t@cp $> $@\n");
    project.write("in", "text\n");
    let script = "mkdir obj; bmake -r --cache=.store; rm obj/out; bmake -r --cache=.store -j2 -s";
    assert_eq!(transcript(&project, &format!("{script}; cat obj/out")), "text\n");
    assert!(transcript(&project, "$M --cache=.store --cache-stats").contains("hits         1 "));
}

#[test]
fn an_audit_gives_the_line_to_add_and_knows_what_sources_order() {
    let project =
        project("all: out\nout: made\n\t@cat made header >$@; : >log\nmade:\n\t@: >$@; : >log\n");
    project.write("header", "");
    let findings = transcript(&project, "bmake -r --audit -j2");
    assert!(findings.contains("add the line 'out: header'"), "{findings}");
    assert_eq!(findings.matches("help:").count(), 1, "{findings}");
}

#[test]
fn every_export_makes_the_same_files() {
    let makefile = "\
WORD= it's \"$$HOME\" %{x}
.export WORD
.SUFFIXES: .in .out
.in.out:
	(cd /; echo elsewhere)
	-false
	echo ${WORD:Q} \"$$WORD\" | cat $< - >$@
all: a.out .WAIT both
both: a.out b.out
	cat $> >$@
.BEGIN:
	: >begun
.END:
	cat begun both >ended
";
    let runs = [
        "bmake -r",
        "bmake -r -M >Mamfile && $M",
        "bmake -r -j2 -M >Mamfile && $M -j2",
        "bmake -r --export sh >script && sh script",
        "bmake -r --export make >exported && make -f exported",
        "bmake -r -j2 --export ninja >build.ninja && ninja",
    ];
    for (run, prefix) in runs.iter().flat_map(|run| [(run, ""), (run, "obj/")]) {
        let project = project(makefile);
        let script = format!("mkdir -p ./{prefix}; echo a >a.in; echo b >b.in; {run}");
        let printed = transcript(&project, &script);
        assert!(project.has(&format!("{prefix}ended")), "{script}: {printed}");
        let word = "it's \"$HOME\" %{x}";
        assert_eq!(
            project.read(&format!("{prefix}ended")),
            format!("a\n{word} {word}\nb\n{word} {word}\n")
        );
    }
}

#[test]
fn meta_mode_compares_commands_and_traces_inputs() {
    let project = project(&format!(".MAKE.MODE= meta verbose curdirOk=yes\n{COPYING}"));
    project.write("in", "");
    project.write("header", "");
    let (built, fresh) = ("Building DIR/out\n", "`out' is up to date.\n");
    assert_eq!(transcript(&project, "bmake -r out"), built);
    assert!(
        project.read("out.meta").contains("\nCMD @cat in header >out; echo plain $TEXT >>out\n")
    );
    assert_eq!(transcript(&project, "bmake -r out"), fresh);
    assert_eq!(transcript(&project, "echo more >>header; bmake -r out"), built);
    assert_eq!(transcript(&project, "bmake -r out TEXT=other"), built);
    let ignoring = "bmake -r out '.MAKE.META.IGNORE_PATTERNS=*/header'";
    assert_eq!(
        transcript(&project, &format!("{ignoring}; echo more >>header; {ignoring}")),
        [built, fresh].concat()
    );
}

/// Each job notes how many are running. The first two wait for each other, which shows that they overlap.
fn counting_jobs() -> Project {
    let job = format!(
        "@mkdir running/$$$$; ls running | wc -l >>counts; [ $$(wc -l <counts) -lt 2 ] || : >both; {}; sleep 0.05; rmdir running/$$$$",
        until("both").replace('$', "$$")
    );
    let project = project(&format!(
        "all: a b c\na b c: .MAKE\n\t@${{MAKE}} jobs\njobs: 1 2 3\n1 2 3:\n\t{job}\n"
    ));
    project.write("GNUmakefile", "all: a b c\na b c:\n\t+@bmake -r jobs\n");
    project
}

#[test]
fn nested_makes_share_one_job_limit() {
    for command in ["bmake -r -j2", "$M --dialect bmake -r --jobs 2", "make -j2"] {
        let project = counting_jobs();
        let printed =
            transcript(&project, &format!("mkdir running; {command} && sort counts | tail -n 1"));
        assert!(
            printed.ends_with("2\n") && project.read("counts").lines().count() == 9,
            "{command}: {printed}"
        );
    }
}

#[test]
fn an_edit_within_the_second_of_the_build_is_seen() {
    let project = project("out: in\n\t@echo made\n");
    let script =
        "touch -d '2001-01-01 00:00:00.1' out; touch -d '2001-01-01 00:00:00.2' in; bmake -r";
    assert_eq!(transcript(&project, script), "made\n");
}

#[test]
fn files_as_people_save_them_are_read() {
    let text = "A= a \\\n\tb\nall:\n\t@echo \"[${A}]\"\n";
    let windows = text.replace('\n', "\r\n");
    let wide: Vec<u8> =
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), windows.clone().into_bytes(), wide] {
        let project = project("");
        project.write("Makefile", bytes);
        assert_eq!(transcript(&project, "bmake -r"), "[a  b]\n");
    }
}

#[test]
fn a_run_that_wants_a_mamfile_says_how_to_build_a_makefile() {
    let run = project("all:\n").run(&["--dialect", "mamake"]);
    run.fails_with(1, "there is a Makefile; 'mamake --dialect bmake'");
}

/// `broken` fails once `first` has begun, and `first` ends once the outer make has reported that.
const FAILING_BESIDE_NESTED: &str = "\
all: broken nested
broken:
	@until test -f begun; do sleep 0.01; done; false
nested: .MAKE
	@${MAKE} -r first second
.ORDER: first second
first:
	@touch begun; until grep -q 'Error code 1' log; do sleep 0.01; done
second:
	@touch $@
";

#[test]
fn a_failed_job_stops_the_nested_makes_beside_it_unless_they_keep_going() {
    let project = project(FAILING_BESIDE_NESTED);
    let script =
        "bmake -r -j2 >log 2>&1; echo $?; grep -c 'nested. Error code 6' log; ls second 2>/dev/null
        rm begun; bmake -r -k -j2 >log 2>&1; echo $?; ls second";
    assert_eq!(transcript(&project, script), "2\n1\n1\nsecond\n");
}

#[test]
fn a_failure_leaves_no_token_in_the_jobserver_of_gnu_make() {
    let project = project("outer:\n\t@${MAKE} -r broken\nbroken:\n\t@false\nfine:\n\t@echo fine\n");
    project.write("GNUmakefile", "all:\n\t+@bmake -r >/dev/null 2>&1; bmake -r -s fine\n");
    assert_eq!(transcript(&project, "make -j2"), "fine\n");
}
